//! What a cell means for a property. Where a spreadsheet may have changed it, this does not guess.

use ocfl_ext_core::date::{DateError, DateOrder, IsoDate};
use ocfl_ext_core::json::{KeyPath, Value};

use super::spreadsheet::{Marks, is_error_value, is_shortened, odd_date, plain_number};
use crate::property_registry::{Constraint, Definition, PropertyRegistry, Type};
use crate::table::{Cell, CodePage, DecimalMark, MIDNIGHT, NumberDisplay, Seen, without_any_guard};

const DATE_ORDER_ADVICE: &str =
    "write it as YYYY-MM-DD, or say whether the day or the month comes first";
const UNREGISTERED_ADVICE: &str = "Ignore the column, give it another name, or register it";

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
    pub marks: Marks,
    pub code_page: Option<CodePage>,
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
            Cell::Unreadable(why) => Err(why.clone()),
            Cell::Text(text) => self.value_of_text(text, definition),
            Cell::Typed(value) => self.value_of_typed(value, definition),
            Cell::Number(digits, display) => self.value_of_number(digits, display, definition),
            Cell::Moment { iso, shows_time } => {
                let shown = match iso.strip_suffix(MIDNIGHT) {
                    Some(day) if !shows_time => day,
                    _ => iso,
                };
                self.value_of_text(in_required_form(iso, shown, definition), definition)
            }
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
                // Words such as `permanent` are for the registry's constraints to judge.
                Err(DateError::NotADate(_)) => {
                    if let Some(why) = odd_date(text) {
                        return Err(CellError::Invalid(why));
                    }
                }
                Err(why) => return Err(CellError::Invalid(format!("{why}; correct it"))),
            },
            _ => {}
        }
        Ok(())
    }

    /// `None` if there is no registry.
    fn definition(&self) -> Result<Option<&Definition>, CellError> {
        let definition = self
            .registry
            .map(|registry| registered(registry, self.name));
        definition.transpose()
    }

    fn value_of_text(&self, text: &str, definition: Option<&Definition>) -> Result<Value, String> {
        if is_error_value(text) {
            return Err(spreadsheet_error(text));
        }
        if let (Some(code_page), Some(stored)) = (self.code_page, self.stored)
            && code_page.has_garbled(&stored.to_plain_text(), text)
        {
            return Err(garbled_text(text, stored));
        }
        if let Some(definition) = definition {
            return self.text_as(definition.value_type, text, self.marks);
        }
        // Without a registry, a property keeps the type that it has.
        match self.stored {
            Some(Value::Number(_)) => self.text_as(Type::Number, text, self.marks),
            Some(Value::Bool(_)) => convert(Type::Boolean, text),
            Some(Value::Array(_)) => convert(Type::Array(Default::default()), text),
            Some(Value::Object(_)) => convert(Type::Object, text),
            _ => self.text_as(Type::String, text, self.marks),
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
        digits: &str,
        display: &NumberDisplay,
        definition: Option<&Definition>,
    ) -> Result<Value, String> {
        let wanted = match (definition, self.stored) {
            (Some(definition), _) => definition.value_type,
            (None, Some(Value::String(_))) => Type::String,
            (None, _) => Type::Number,
        };
        let has_lost_digits = digits
            .parse::<f64>()
            .is_ok_and(|number| number.abs() >= 1e15);
        let is_text = wanted.element() == Type::String;
        let shown = match display {
            _ if has_lost_digits || (is_text && self.is_date(definition)) => None,
            NumberDisplay::Padded(padded) if is_text => Some(padded.as_str()),
            NumberDisplay::Decorated if is_text => None,
            _ if is_text && digits.contains('.') => None,
            _ => Some(digits),
        };
        let Some(shown) = shown else {
            return Err(doubtful_number(digits));
        };
        // Without a registry, `007` would lose its zeros as a new number.
        if definition.is_none()
            && self.stored.is_none()
            && let NumberDisplay::Padded(padded) = display
            && padded != digits
        {
            return Ok(padded.as_str().into());
        }
        let marks = Marks {
            of_column: Seen::Only(DecimalMark::Point),
            of_file: None,
        };
        self.text_as(wanted, shown, marks)
    }

    /// Whether the name, the constraints or the stored value say that the property is a date.
    fn is_date(&self, definition: Option<&Definition>) -> bool {
        if self
            .registry
            .is_some_and(|registry| registry.is_date(self.name))
        {
            return true;
        }
        // Other checks say what the text must be, whatever the name suggests.
        if definition.is_some_and(|definition| !definition.checks().is_empty()) {
            return false;
        }
        let stored = self.stored.and_then(Value::as_str);
        names_a_date(self.name.split_last().1)
            || definition.is_some_and(describes_a_date)
            || stored.and_then(IsoDate::from_unmistakable).is_some()
    }

    fn text_as(&self, wanted: Type, text: &str, marks: Marks) -> Result<Value, String> {
        match wanted {
            Type::Array(_) if text.trim_start().starts_with('[') => convert(wanted, text),
            Type::Array(_) => {
                let only_element = self.text_as(wanted.element(), text, marks)?;
                Ok(Value::Array(vec![only_element]))
            }
            Type::Number => {
                let number = convert(wanted, &plain_number(text.trim(), marks)?)?;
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

pub(super) fn registered<'a>(
    registry: &'a PropertyRegistry,
    name: &KeyPath,
) -> Result<&'a Definition, CellError> {
    registry.definition(name).map_err(|finding| {
        let message = format!("{}. {UNREGISTERED_ADVICE}", finding.message());
        CellError::Unregistered(message.replace("?.", "?"))
    })
}

fn names_a_date(name: &str) -> bool {
    let is_date =
        |word: &str| word.eq_ignore_ascii_case("date") || word.eq_ignore_ascii_case("datetime");
    name.split(['-', '_', ' ']).any(is_date) || name.contains("Date")
}

fn describes_a_date(definition: &Definition) -> bool {
    let constraints = definition.constraints.as_deref().unwrap_or_default();
    ["8601", "YYYY-MM", "#date"]
        .iter()
        .any(|mark| constraints.contains(mark))
}

/// Whether the cell is what an export of `stored` looks like, perhaps after a trip through a spreadsheet.
fn shows(cell: &Cell, stored: &Value) -> bool {
    match (cell, stored) {
        (Cell::Typed(value), _) => value == stored,
        (Cell::Number(digits, _), Value::Number(stored)) => digits.parse().ok() == stored.as_f64(),
        (
            Cell::Number(shown, NumberDisplay::Plain)
            | Cell::Number(_, NumberDisplay::Padded(shown)),
            Value::String(stored),
        ) => shown == stored,
        (Cell::Moment { iso, .. }, Value::String(stored)) => {
            let in_utc = |text| IsoDate::from_unmistakable(text).map(IsoDate::in_utc);
            iso.strip_suffix(MIDNIGHT) == Some(stored)
                || in_utc(iso).is_some_and(|moment| Some(moment) == in_utc(stored))
        }
        (Cell::Text(text), _) => {
            let stored = stored.to_plain_text();
            *text == stored || without_any_guard(text) == stored
        }
        _ => false,
    }
}

/// A workbook cannot tell a day from its midnight, so a constraint may choose.
fn in_required_form<'a>(iso: &'a str, shown: &'a str, definition: Option<&Definition>) -> &'a str {
    let mut constraints = definition.map(Definition::checks).unwrap_or_default();
    constraints.extend(definition.and_then(Definition::recognised));
    if constraints.contains(&Constraint::Date) {
        iso.strip_suffix(MIDNIGHT).unwrap_or(iso)
    } else if constraints.contains(&Constraint::DateTime) {
        iso
    } else {
        shown
    }
}

fn convert(wanted: Type, text: &str) -> Result<Value, String> {
    wanted.convert(text).map_err(|why| why.to_string())
}

fn spreadsheet_error(text: &str) -> String {
    format!("the cell holds the spreadsheet error {text}; correct or empty it")
}

fn garbled_text(text: &str, stored: &Value) -> String {
    format!(
        "\"{text}\" has lost characters of the stored {stored}, as in a file that was not saved as Unicode; save the sheet as XLSX or as CSV in UTF-8"
    )
}

fn doubtful_number(number: &str) -> String {
    format!(
        "the cell holds the number {number}, which may not be what was typed or shown; format it as text, or as a date, and type it again"
    )
}

fn shortened_text(text: &str, stored: &str) -> String {
    format!(
        "\"{text}\" is what a spreadsheet makes of the stored text \"{stored}\"; format the column as text and type it again, or if this is meant, set that value without a table"
    )
}
