//! What a cell means for a property. Where a spreadsheet may have changed it, this does not guess.

use ocfl_ext_core::json::{KeyPath, Number, Value};

use crate::property_registry::{Definition, PropertyRegistry, Type};
use crate::table::Cell;
use crate::version_properties::search::Moment;

/// Ends the message for a column that the registry does not know, which is given once and not for each row.
pub(super) const UNREGISTERED: &str =
    "(rename or remove the column, or register it with `ocfl-ext registry add`)";

const SPREADSHEET_ERRORS: [&str; 7] = [
    "#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!",
];

pub(super) struct Target<'a> {
    pub name: &'a KeyPath,
    pub registry: Option<&'a PropertyRegistry>,
    pub stored: Option<&'a Value>,
    pub decimal_comma: bool,
}

impl Target<'_> {
    pub fn value_of(&self, cell: &Cell) -> Result<Value, String> {
        if let Some(stored) = self.stored.filter(|stored| self.shows(cell, stored)) {
            return Ok(stored.clone());
        }
        let definition = self
            .registry
            .map(|registry| registry.definition(self.name))
            .transpose()
            .map_err(|finding| format!("{} {UNREGISTERED}", finding.message()))?;
        let wanted = definition.map(|definition| definition.value_type);
        match (cell, wanted) {
            (Cell::Unreadable(why), _) => Err((*why).to_owned()),
            (Cell::Text(text), _) if SPREADSHEET_ERRORS.contains(&text.as_str()) => Err(format!(
                "the cell holds the spreadsheet error {text}; correct or empty it"
            )),
            (
                Cell::Text(text) | Cell::Typed(Value::String(text)),
                None | Some(Type::String | Type::Array(_)),
            ) if is_odd_date(text) && self.is_date(definition) => Err(format!(
                "\"{text}\" is not an ISO 8601 date, and is ambiguous as it stands; write it as YYYY-MM-DD, or save the table as XLSX with date cells"
            )),
            (Cell::Typed(value), None)
            | (Cell::Typed(value @ (Value::Null | Value::Array(_) | Value::Object(_))), _) => {
                Ok(value.clone())
            }
            (Cell::Typed(value), Some(wanted)) => convert(wanted, &value.to_plain_text()),
            (Cell::Number(number), _) => {
                let wanted = wanted.unwrap_or(if self.stored.and_then(Value::as_str).is_some() {
                    Type::String
                } else {
                    Type::Number
                });
                if number.abs() >= 1e15
                    || (wanted.element() == Type::String
                        && (number.fract() != 0.0 || self.is_date(definition)))
                {
                    return Err(format!(
                        "the cell holds the number {number}, which may not be what was typed or shown; format it as text, or as a date, and type it again"
                    ));
                }
                self.text_as(wanted, &number.to_string(), false)
            }
            (Cell::Text(text), Some(wanted)) => self.text_as(wanted, text, self.decimal_comma),
            (Cell::Text(text), None) => match self.stored {
                // Without a registry, a property keeps the type that it has.
                Some(Value::Number(_)) => self.text_as(Type::Number, text, self.decimal_comma),
                Some(Value::Bool(_)) => convert(Type::Boolean, text),
                Some(Value::Array(_)) => convert(Type::Array(Default::default()), text),
                Some(Value::Object(_)) => convert(Type::Object, text),
                _ => self.text_as(Type::String, text, false),
            },
        }
    }

    /// Whether the cell is what an export of `stored` looks like, perhaps after a trip through a spreadsheet.
    fn shows(&self, cell: &Cell, stored: &Value) -> bool {
        match (cell, stored) {
            (Cell::Typed(value), _) => value == stored,
            (Cell::Number(number), Value::Number(stored)) => stored.as_str().parse() == Ok(*number),
            (Cell::Number(number), Value::String(stored)) => number.to_string() == *stored,
            (Cell::Text(text), _) => *text == stored.to_plain_text(),
            _ => false,
        }
    }

    fn is_date(&self, definition: Option<&Definition>) -> bool {
        let constraints = definition
            .and_then(|definition| definition.constraints.as_deref())
            .unwrap_or_default();
        let name = self.name.split_last().1;
        let named_so = name.contains("Date")
            || name
                .to_lowercase()
                .split(['-', '_', ' '])
                .any(|word| ["date", "datetime"].contains(&word));
        named_so
            || ["8601", "YYYY-MM", "#date"]
                .iter()
                .any(|mark| constraints.contains(mark))
            || self
                .stored
                .and_then(Value::as_str)
                .is_some_and(|text| text.parse::<Moment>().is_ok())
    }

    fn text_as(&self, wanted: Type, text: &str, decimal_comma: bool) -> Result<Value, String> {
        match wanted {
            Type::Array(_) if text.trim_start().starts_with('[') => convert(wanted, text),
            Type::Array(_) => Ok(Value::Array(vec![self.text_as(
                wanted.element(),
                text,
                decimal_comma,
            )?])),
            Type::Number => convert(wanted, &plain_number(text.trim(), decimal_comma)?)
                .map(|value| self.keep_spelling(value)),
            Type::String => match self
                .stored
                .and_then(Value::as_str)
                .filter(|stored| is_shortened(stored, text))
            {
                Some(stored) => Err(format!(
                    "\"{text}\" is what a spreadsheet makes of the stored text \"{stored}\"; format the column as text and type it again, or if this is meant, use `ocfl-ext set`"
                )),
                None => Ok(text.replace("\r\n", "\n").into()),
            },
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

fn convert(wanted: Type, text: &str) -> Result<Value, String> {
    wanted.convert(text).map_err(|why| why.to_string())
}

/// Whether `text` is `stored` after a spreadsheet took it for a number.
fn is_shortened(stored: &str, text: &str) -> bool {
    let is_digits = |text: &str| {
        text.bytes()
            .all(|byte| byte.is_ascii_digit() || byte == b'.')
    };
    let rounded = text.contains("E+") && text.replace(',', ".").parse::<Number>().is_ok();
    is_digits(stored)
        && stored
            .parse::<f64>()
            .is_ok_and(|number| rounded || number.to_string() == text.replace(',', "."))
}

/// A day in another form than ISO 8601: `1/2/2024`, `4 Mar 2031`, `2030-02-30`, or a spreadsheet's `45838`.
fn is_odd_date(text: &str) -> bool {
    let is_number = |part: &str, lengths: &[usize]| {
        lengths.contains(&part.len()) && part.bytes().all(|byte| byte.is_ascii_digit())
    };
    let parts: Vec<_> = text
        .split(['/', '.', '-', ' ', ',', 'T'])
        .filter(|part| !part.is_empty())
        .take(3)
        .collect();
    let numbers = parts
        .iter()
        .filter(|part| is_number(part, &[1, 2, 4]))
        .count();
    let has_month_name = parts
        .iter()
        .take(2)
        .any(|part| part.len() >= 3 && part.chars().all(char::is_alphabetic));
    let is_serial = is_number(text.split(['.', ',']).next().unwrap_or_default(), &[5]);
    // An interval such as `2020-01-01/2020-02-01` starts with a proper date.
    let is_iso = text
        .split('/')
        .next()
        .is_some_and(|start| start.parse::<Moment>().is_ok());
    !is_iso && (numbers == 3 || (numbers == 2 && has_month_name) || is_serial)
}

/// A number without grouping and with a decimal point. Text that is no number comes back as it is.
fn plain_number(text: &str, decimal_comma: bool) -> Result<String, String> {
    let text = text.strip_prefix('+').unwrap_or(text);
    let read = |decimal: char, grouping: char| {
        let (whole, fraction) = text.split_at(text.find(decimal).unwrap_or(text.len()));
        let groups: Vec<_> = whole
            .trim_start_matches('-')
            .split([grouping, ' ', '\u{a0}', '\u{202f}', '\''])
            .collect();
        let well_grouped = groups.len() == 1
            || ((1..=3).contains(&groups[0].len())
                && !groups[0].starts_with('0')
                && groups[1..].iter().all(|group| group.len() == 3));
        let plain = format!(
            "{}{}{}",
            if whole.starts_with('-') { "-" } else { "" },
            groups.concat(),
            fraction.replacen(decimal, ".", 1)
        );
        (well_grouped && !text.starts_with("--") && plain.parse::<Number>().is_ok())
            .then_some(plain)
    };
    match (read('.', ','), read(',', '.')) {
        (Some(point), Some(comma)) if point != comma => match (decimal_comma, text.contains(',')) {
            (true, true) => Ok(comma),
            (false, false) => Ok(point),
            _ => Err(format!(
                "\"{text}\" is ambiguous: it may be {point} or {comma}; write it without a thousands separator, and in this file with a decimal {}",
                if decimal_comma { "comma" } else { "point" }
            )),
        },
        (point, comma) => Ok(point.or(comma).unwrap_or_else(|| text.to_owned())),
    }
}
