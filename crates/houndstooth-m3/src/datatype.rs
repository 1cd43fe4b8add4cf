//! Datatypes, and the lexical forms of the common XSD ones.

use std::convert::Infallible;
use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;
use std::sync::LazyLock;

use regex::{Captures, Regex};
use serde::{Deserialize, Serialize};

const XSD: &str = "http://www.w3.org/2001/XMLSchema#";

/// The built-in types of XSD whose values are text that is not checked.
const TEXT_TYPES: &str = "string normalizedString token time dateTimeStamp duration dayTimeDuration \
    yearMonthDuration gYear gYearMonth gMonth gMonthDay gDay hexBinary base64Binary QName NOTATION \
    Name NCName NMTOKEN NMTOKENS ID IDREF IDREFS ENTITY ENTITIES anyType anySimpleType anyAtomicType";

/// The IRI of an RDF datatype. The default is `xsd:string`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DataType(String);

/// The JSON type that suits the values of a datatype.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ValueKind {
    /// A string.
    Text,
    /// A number, or a string that spells one.
    Number,
    /// A boolean, or a string that spells one.
    Boolean,
}

/// How the values of one XSD type are written.
struct LexicalForm {
    xsd_name: &'static str,
    example: &'static str,
    pattern: Regex,
}

impl LexicalForm {
    fn new(xsd_name: &'static str, example: &'static str, pattern: &str) -> Self {
        let pattern = Regex::new(&format!("^({pattern})$")).expect("a valid pattern");
        Self {
            xsd_name,
            example,
            pattern,
        }
    }
}

static FORMS: LazyLock<Vec<LexicalForm>> = LazyLock::new(|| {
    let date = r"-?(?<year>[1-9][0-9]{4,}|[0-9]{4})-(?<month>0[1-9]|1[0-2])-(?<day>0[1-9]|[12][0-9]|3[01])";
    let time = r"(([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](\.[0-9]+)?|24:00:00(\.0+)?)";
    let zone = r"(Z|[+-]((0[0-9]|1[0-3]):[0-5][0-9]|14:00))?";
    let decimal = r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)";
    let double = format!("{decimal}([eE][+-]?[0-9]+)?|[+-]?INF|NaN");
    let date_time = format!("{date}T{time}{zone}");
    let uri = r#"([^\s\x00-\x1f<>"%]|%[0-9a-fA-F]{2})*"#;
    vec![
        LexicalForm::new("boolean", "true", "true|false|1|0"),
        LexicalForm::new("decimal", "4.2", decimal),
        LexicalForm::new("double", "4.2E1", &double),
        LexicalForm::new("float", "4.2E1", &double),
        LexicalForm::new("date", "2030-10-01", &format!("{date}{zone}")),
        LexicalForm::new("dateTime", "2030-10-01T09:30:00", &date_time),
        LexicalForm::new("anyURI", "https://example.org/a%20b", uri),
        LexicalForm::new("language", "en-GB", "[a-zA-Z]{1,8}(-[a-zA-Z0-9]{1,8})*"),
    ]
});

/// Whether a match is a date such as 30 February, which the patterns let through.
fn is_past_end_of_month(parts: &Captures<'_>) -> bool {
    // The last four digits of a year decide whether it is a leap year.
    let number = |name| {
        let digits = parts.name(name)?.as_str();
        digits[digits.len().saturating_sub(4)..].parse::<u32>().ok()
    };
    let (Some(year), Some(month), Some(day)) = (number("year"), number("month"), number("day"))
    else {
        return false;
    };
    let is_leap_year = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    let last_day = match month {
        2 if is_leap_year => 29,
        2 => 28,
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    };
    day > last_day
}

impl DataType {
    pub(crate) fn new(iri: &str) -> Self {
        match iri.strip_prefix("xsd:") {
            Some(name) => Self(format!("{XSD}{name}")),
            None => Self(iri.to_owned()),
        }
    }

    /// The IRI, with the prefix `xsd:` written out.
    pub fn iri(&self) -> &str {
        &self.0
    }

    /// The name within XSD, such as `dateTime`, if it is an XSD type.
    pub fn xsd_name(&self) -> Option<&str> {
        self.0.strip_prefix(XSD)
    }

    /// The JSON type that suits its values.
    pub fn kind(&self) -> ValueKind {
        match self.xsd_name() {
            Some("boolean") => ValueKind::Boolean,
            Some("decimal" | "double" | "float") => ValueKind::Number,
            _ if self.whole_numbers().is_some() => ValueKind::Number,
            _ => ValueKind::Text,
        }
    }

    /// The values of `xsd:integer` or a type derived from it. An end of `i128` stands for no bound.
    pub fn whole_numbers(&self) -> Option<RangeInclusive<i128>> {
        Some(match self.xsd_name()? {
            "integer" => i128::MIN..=i128::MAX,
            "nonNegativeInteger" => 0..=i128::MAX,
            "positiveInteger" => 1..=i128::MAX,
            "nonPositiveInteger" => i128::MIN..=0,
            "negativeInteger" => i128::MIN..=-1,
            "long" => i64::MIN.into()..=i64::MAX.into(),
            "int" => i32::MIN.into()..=i32::MAX.into(),
            "short" => i16::MIN.into()..=i16::MAX.into(),
            "byte" => i8::MIN.into()..=i8::MAX.into(),
            "unsignedLong" => 0..=u64::MAX.into(),
            "unsignedInt" => 0..=u32::MAX.into(),
            "unsignedShort" => 0..=u16::MAX.into(),
            "unsignedByte" => 0..=u8::MAX.into(),
            _ => return None,
        })
    }

    /// An example of the lexical form, if `text` does not have it.
    pub(crate) fn example_if_invalid(&self, text: &str) -> Option<&'static str> {
        if let Some(range) = self.whole_numbers() {
            if whole_number(text).is_some_and(|number| range.contains(&number)) {
                return None;
            }
            return Some(if range.contains(&42) { "42" } else { "-42" });
        }
        let form = self.form()?;
        match form.pattern.captures(text) {
            Some(parts) if !is_past_end_of_month(&parts) => None,
            _ => Some(form.example),
        }
    }

    fn form(&self) -> Option<&'static LexicalForm> {
        let name = self.xsd_name()?;
        // The commonest type has no form to check, so it need not compile the patterns.
        if name == "string" {
            return None;
        }
        FORMS.iter().find(|form| form.xsd_name == name)
    }

    fn is_checked(&self) -> bool {
        self.whole_numbers().is_some() || self.form().is_some()
    }

    /// Whether it is in the namespace of XSD, which has no such type.
    pub(crate) fn is_unknown_to_xsd(&self) -> bool {
        self.xsd_name().is_some_and(|name| {
            !TEXT_TYPES.split(' ').any(|known| known == name) && !self.is_checked()
        })
    }

    /// The checked type that was probably meant, if this is not one of XSD's.
    pub(crate) fn probably_meant(&self) -> Option<Self> {
        if self.xsd_name().is_some() && !self.is_unknown_to_xsd() {
            return None;
        }
        let last_part = self.0.rsplit(['#', '/', ':']).next()?;
        let plain = last_part.to_lowercase().replace(['_', '-', ' ', '>'], "");
        let name = match plain.as_str() {
            "bool" => "boolean",
            "datetime" | "timestamp" => "dateTime",
            "anyuri" | "uri" | "url" => "anyURI",
            "number" => "decimal",
            "positiveinteger" => "positiveInteger",
            "nonnegativeinteger" => "nonNegativeInteger",
            other => other,
        };
        Some(Self(format!("{XSD}{name}"))).filter(Self::is_checked)
    }
}

/// The value of an `xsd:integer`. One beyond `i128` counts as its nearest end.
fn whole_number(text: &str) -> Option<i128> {
    let digits = text.strip_prefix(['+', '-']).unwrap_or(text);
    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    match text.parse() {
        Ok(number) => Some(number),
        Err(_) if text.starts_with('-') => Some(i128::MIN),
        Err(_) => Some(i128::MAX),
    }
}

impl Default for DataType {
    fn default() -> Self {
        Self::new("xsd:string")
    }
}

impl fmt::Display for DataType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.xsd_name() {
            Some(name) => write!(f, "xsd:{name}"),
            None => f.write_str(&self.0),
        }
    }
}

/// From an IRI, which may have the prefix `xsd:`. As in a profile, any text is taken for one.
impl FromStr for DataType {
    type Err = Infallible;

    fn from_str(iri: &str) -> Result<Self, Infallible> {
        Ok(Self::new(iri))
    }
}
