//! What a cell means for a property. Where a spreadsheet may have changed it, this does not guess.

use ocfl_ext_core::date::{DateError, DateOrder, IsoDate};
use ocfl_ext_core::json::{KeyPath, Value};

use super::spreadsheet::{is_error_value, is_odd_date, is_shortened, plain_number};
use crate::property_registry::{Definition, PropertyRegistry, Type};
use crate::table::{Cell, DecimalMark};

const DATE_ORDER_ADVICE: &str =
    "write it as YYYY-MM-DD, or say whether the day or the month comes first";
const UNREGISTERED_ADVICE: &str = "Rename or remove the column, or register it";

/// Why a cell gives no value.
pub(super) enum CellError {
    /// The registry does not know the column's property.
    Unregistered(String),
    /// A date needs an order of day and month.
    AmbiguousDate(String),
    Invalid(String),
}

/// The property that a cell is for.
pub(super) struct Target<'a> {
    pub name: &'a KeyPath,
    pub registry: Option<&'a PropertyRegistry>,
    pub stored: Option<&'a Value>,
    pub decimal_mark: DecimalMark,
    pub date_order: Option<DateOrder>,
}

impl Target<'_> {
    pub fn value_of(&self, cell: &Cell) -> Result<Value, CellError> {
        if let Some(stored) = self.stored
            && shows(cell, stored)
        {
            return Ok(self.with_registered_type(stored));
        }
        let definition = self.definition()?;
        let value = match cell {
            Cell::Unreadable(why) => Err((*why).to_owned()),
            Cell::Text(text) => self.value_of_text(text, definition),
            Cell::Typed(value) => self.value_of_typed(value, definition),
            Cell::Number(number) => self.value_of_number(*number, definition),
        };
        let mut value = value.map_err(CellError::Invalid)?;
        if self.is_date(definition) {
            self.normalise_dates(&mut value)?;
        }
        Ok(value)
    }

    /// A cell that shows a stored value of the wrong type asks for the right one.
    fn with_registered_type(&self, stored: &Value) -> Value {
        let definition = self
            .registry
            .and_then(|registry| registry.definitions().get_path(self.name));
        match definition.and_then(|definition| definition.value_type.convert_exactly(stored)) {
            Some(converted) => converted,
            None => stored.clone(),
        }
    }

    fn normalise_dates(&self, value: &mut Value) -> Result<(), CellError> {
        match value {
            Value::Array(items) => {
                for item in items {
                    self.normalise_dates(item)?;
                }
            }
            Value::String(text) => match IsoDate::normalise(text, self.date_order) {
                Ok(date) => *text = date,
                Err(why @ (DateError::Ambiguous { .. } | DateError::WrongOrder(..))) => {
                    return Err(CellError::AmbiguousDate(format!(
                        "{why}; {DATE_ORDER_ADVICE}"
                    )));
                }
                Err(DateError::NotADate(_)) if is_odd_date(text) => {
                    return Err(CellError::Invalid(ambiguous_date(text)));
                }
                // Words such as `permanent` are for the registry's constraints to judge.
                Err(DateError::NotADate(_)) => {}
                Err(why) => return Err(CellError::Invalid(format!("{why}; correct it"))),
            },
            _ => {}
        }
        Ok(())
    }

    /// `None` if there is no registry.
    fn definition(&self) -> Result<Option<&Definition>, CellError> {
        let Some(registry) = self.registry else {
            return Ok(None);
        };
        match registry.definition(self.name) {
            Ok(definition) => Ok(Some(definition)),
            Err(finding) => {
                let message = format!("{}. {UNREGISTERED_ADVICE}", finding.message());
                Err(CellError::Unregistered(message.replace("?.", "?")))
            }
        }
    }

    fn value_of_text(&self, text: &str, definition: Option<&Definition>) -> Result<Value, String> {
        if is_error_value(text) {
            return Err(spreadsheet_error(text));
        }
        if let Some(definition) = definition {
            return self.text_as(definition.value_type, text, self.decimal_mark);
        }
        // Without a registry, a property keeps the type that it has.
        match self.stored {
            Some(Value::Number(_)) => self.text_as(Type::Number, text, self.decimal_mark),
            Some(Value::Bool(_)) => convert(Type::Boolean, text),
            Some(Value::Array(_)) => convert(Type::Array(Default::default()), text),
            Some(Value::Object(_)) => convert(Type::Object, text),
            _ => self.text_as(Type::String, text, self.decimal_mark),
        }
    }

    fn value_of_typed(
        &self,
        value: &Value,
        definition: Option<&Definition>,
    ) -> Result<Value, String> {
        let is_scalar = matches!(value, Value::String(_) | Value::Number(_) | Value::Bool(_));
        match definition {
            Some(definition) if is_scalar => convert(definition.value_type, &value.to_plain_text()),
            _ => Ok(value.clone()),
        }
    }

    fn value_of_number(
        &self,
        number: f64,
        definition: Option<&Definition>,
    ) -> Result<Value, String> {
        let wanted = match (definition, self.stored) {
            (Some(definition), _) => definition.value_type,
            (None, Some(Value::String(_))) => Type::String,
            (None, _) => Type::Number,
        };
        let has_lost_digits = number.abs() >= 1e15;
        let was_shown_otherwise =
            wanted.element() == Type::String && (number.fract() != 0.0 || self.is_date(definition));
        if has_lost_digits || was_shown_otherwise {
            return Err(doubtful_number(number));
        }
        self.text_as(wanted, &number.to_string(), DecimalMark::Point)
    }

    /// Whether the name, the constraints or the stored value say that the property is a date.
    fn is_date(&self, definition: Option<&Definition>) -> bool {
        if self
            .registry
            .is_some_and(|registry| registry.is_date(self.name))
        {
            return true;
        }
        let constraints = definition
            .and_then(|definition| definition.constraints.as_deref())
            .unwrap_or_default();
        let name = self.name.split_last().1;
        let named_so = name.contains("Date")
            || name
                .to_lowercase()
                .split(['-', '_', ' '])
                .any(|word| ["date", "datetime"].contains(&word));
        let described_so = ["8601", "YYYY-MM", "#date"]
            .iter()
            .any(|mark| constraints.contains(mark));
        let stored_so = matches!(self.stored, Some(Value::String(text)) if IsoDate::from_unmistakable(text).is_some());
        // Other checks say what the text must be, whatever the name suggests.
        (named_so || described_so || stored_so)
            && definition.is_none_or(|definition| definition.checks().is_empty())
    }

    fn text_as(&self, wanted: Type, text: &str, mark: DecimalMark) -> Result<Value, String> {
        match wanted {
            Type::Array(_) if text.trim_start().starts_with('[') => convert(wanted, text),
            Type::Array(_) => {
                let only_element = self.text_as(wanted.element(), text, mark)?;
                Ok(Value::Array(vec![only_element]))
            }
            Type::Number => {
                let number = convert(wanted, &plain_number(text.trim(), mark)?)?;
                Ok(self.keep_spelling(number))
            }
            Type::String => {
                if let Some(Value::String(stored)) = self.stored
                    && is_shortened(stored, text)
                {
                    return Err(shortened_text(text, stored));
                }
                Ok(text.replace("\r\n", "\n").into())
            }
            _ => convert(wanted, text),
        }
    }

    /// A spreadsheet that drops the zero of `1.10` has not changed the number.
    fn keep_spelling(&self, value: Value) -> Value {
        match (&value, self.stored) {
            (Value::Number(new), Some(stored @ Value::Number(old))) if new.compare(old).is_eq() => {
                stored.clone()
            }
            _ => value,
        }
    }
}

/// Whether the cell is what an export of `stored` looks like, perhaps after a trip through a spreadsheet.
fn shows(cell: &Cell, stored: &Value) -> bool {
    match (cell, stored) {
        (Cell::Typed(value), _) => value == stored,
        (Cell::Number(number), Value::Number(stored)) => stored.as_str().parse() == Ok(*number),
        (Cell::Number(number), Value::String(stored)) => number.to_string() == *stored,
        (Cell::Text(text), _) => *text == stored.to_plain_text(),
        _ => false,
    }
}

fn convert(wanted: Type, text: &str) -> Result<Value, String> {
    wanted.convert(text).map_err(|why| why.to_string())
}

fn spreadsheet_error(text: &str) -> String {
    format!("the cell holds the spreadsheet error {text}; correct or empty it")
}

fn ambiguous_date(text: &str) -> String {
    format!(
        "\"{text}\" is not an ISO 8601 date, and is ambiguous as it stands; write it as YYYY-MM-DD, or save the table as XLSX with date cells"
    )
}

fn doubtful_number(number: f64) -> String {
    format!(
        "the cell holds the number {number}, which may not be what was typed or shown; format it as text, or as a date, and type it again"
    )
}

fn shortened_text(text: &str, stored: &str) -> String {
    format!(
        "\"{text}\" is what a spreadsheet makes of the stored text \"{stored}\"; format the column as text and type it again, or if this is meant, set that value without a table"
    )
}
