//! Datatypes, and the lexical forms of the common XSD ones.

use std::fmt;
use std::sync::LazyLock;

use regex::Regex;

const XSD: &str = "http://www.w3.org/2001/XMLSchema#";

/// The IRI of an RDF datatype. The default is `xsd:string`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DataType(String);

/// The JSON type that suits the values of a datatype.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ValueKind {
    /// A string.
    Text,
    /// A number, or a string that spells one.
    Number,
    /// A boolean, or a string that spells one.
    Boolean,
}

/// The XSD name, an example, and the pattern of the lexical form.
static FORMS: LazyLock<Vec<(&str, &str, Regex)>> = LazyLock::new(|| {
    let date = r"-?(?<year>[1-9][0-9]{4,}|[0-9]{4})-(?<month>0[1-9]|1[0-2])-(?<day>0[1-9]|[12][0-9]|3[01])";
    let time = r"(([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](\.[0-9]+)?|24:00:00(\.0+)?)";
    let zone = r"(Z|[+-]((0[0-9]|1[0-3]):[0-5][0-9]|14:00))?";
    let decimal = r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)";
    let forms = [
        ("boolean", "true", "true|false|1|0".to_owned()),
        ("integer", "42", "[+-]?[0-9]+".to_owned()),
        ("decimal", "4.2", decimal.to_owned()),
        (
            "double",
            "4.2E1",
            format!("{decimal}([eE][+-]?[0-9]+)?|[+-]?INF|NaN"),
        ),
        ("date", "2030-10-01", format!("{date}{zone}")),
        (
            "dateTime",
            "2030-10-01T09:30:00",
            format!("{date}T{time}{zone}"),
        ),
        (
            "anyURI",
            "https://example.org/a%20b",
            r#"([^\s\x00-\x1f<>"%]|%[0-9a-fA-F]{2})*"#.to_owned(),
        ),
        (
            "language",
            "en-GB",
            "[a-zA-Z]{1,8}(-[a-zA-Z0-9]{1,8})*".to_owned(),
        ),
    ];
    forms
        .map(|(name, example, form)| {
            (
                name,
                example,
                Regex::new(&format!("^({form})$")).expect("a valid pattern"),
            )
        })
        .into()
});

impl DataType {
    pub(crate) fn new(iri: &str) -> Self {
        Self(
            iri.strip_prefix("xsd:")
                .map_or_else(|| iri.to_owned(), |name| format!("{XSD}{name}")),
        )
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
            Some(
                "integer" | "decimal" | "double" | "float" | "long" | "int" | "short" | "byte"
                | "nonNegativeInteger" | "positiveInteger" | "nonPositiveInteger"
                | "negativeInteger" | "unsignedLong" | "unsignedInt" | "unsignedShort"
                | "unsignedByte",
            ) => ValueKind::Number,
            _ => ValueKind::Text,
        }
    }

    /// An example of the lexical form, if `text` does not have it.
    pub(crate) fn misfit(&self, text: &str) -> Option<&'static str> {
        let name = self.xsd_name().filter(|name| *name != "string")?;
        let (_, example, form) = FORMS.iter().find(|(known, ..)| *known == name)?;
        let fits = form.captures(text).is_some_and(|parts| {
            // The last four digits of a year decide whether it is a leap year.
            let number = |name| {
                parts.name(name).and_then(|part| {
                    part.as_str()[part.len().saturating_sub(4)..]
                        .parse::<u32>()
                        .ok()
                })
            };
            match (number("year"), number("month"), number("day")) {
                (Some(year), Some(2), Some(day)) => {
                    day <= 28 + u32::from(year % 4 == 0 && (year % 100 != 0 || year % 400 == 0))
                }
                (_, Some(4 | 6 | 9 | 11), Some(day)) => day <= 30,
                _ => true,
            }
        });
        (!fits).then_some(example)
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
