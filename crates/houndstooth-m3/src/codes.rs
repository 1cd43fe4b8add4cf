//! Codes for problems in profiles (`M001` on) and for violations in records (`M020` on).

use crate::{Code, Severity};

macro_rules! table {
    ($($name:ident = $id:literal, $severity:ident, $title:literal, $explanation:literal, $help:literal;)+) => {
        $(
            #[doc = concat!("`", $id, "`: ", $title, ".")]
            pub static $name: Code =
                Code { id: $id, severity: Severity::$severity, title: $title, explanation: $explanation, help: $help };
        )+
        /// Every code.
        pub static ALL: &[&Code] = &[$(&$name),+];
    };
}

table! {
    SYNTAX = "M001", Error, "malformed YAML",
        "A profile is one well-formed YAML document, in UTF-8 or UTF-16.",
        "Correct the file at the line and column given.";
    LIMIT = "M002", Error, "profile over a limit",
        "A profile may have 8 MiB, 64 levels, 1,000,000 nodes of which aliases may add 250,000, and 1,000 patterns \
         of 10,000 bytes, of which 8 may be large once compiled. Real profiles have about 5,000 nodes.",
        "Look for aliases that expand to other aliases, or split the profile.";
    VERSION = "M003", Error, "missing or unsupported m3_version",
        "`m3_version` is required, and is a string that starts with 1.0.",
        "Write m3_version: \"1.0\", with the quotes.";
    INVALID_VALUE = "M004", Error, "invalid value in a profile",
        "A key has a value of the wrong shape, or an entry of a list has no name.",
        "Give the value the shape that the message names.";
    DEFINED_TWICE = "M005", Error, "name defined twice",
        "Properties may share a name only if they are available on different classes. Classes and mappings have unique names.",
        "Rename one, or give the two different classes in available_on.";
    PATTERN = "M006", Error, "invalid pattern",
        "`match_regex` must compile. Look-around and back-references are not supported.",
        "Correct or simplify the pattern.";
    DUPLICATE_KEY = "M007", Warning, "duplicate YAML key",
        "The same key appears twice in one mapping. The last value counts, as it does in Ruby.",
        "Delete or rename one of the two.";
    UNDECLARED = "M008", Warning, "undeclared class or mapping",
        "A property refers to a class or mapping that the profile does not declare. The class still works; the mapping has no IRI, and is ignored.",
        "Declare it under classes or mappings, or correct the name.";
    MAPPING_WITHOUT_IRI = "M009", Warning, "mapping without iri",
        "A mapping is identified by its `iri`. One without is ignored, and so are the properties' entries for it.",
        "Add the iri of the schema that it maps to.";
    CARDINALITY = "M010", Warning, "unsupported cardinality",
        "There are four cardinalities. Any other counts as required if its minimum is above 0, and as repeatable if its maximum is above 1.",
        "Use a minimum of 0 or 1, and a maximum of 1 or none.";
    CONTEXT_TEXT = "M011", Warning, "text keyed by class or language",
        "Labels, definitions and guidelines are plain text. Where they are keyed, `default` is taken, else `en`, else the first.",
        "Define the property again, with the same name, for each class that needs another text.";
    UNKNOWN_KEY = "M012", Warning, "unknown keys in a profile",
        "The profile has keys that the specification does not mention. They are ignored.",
        "Check them for typing errors.";
    UNKNOWN_INDEXING = "M013", Warning, "unknown indexing values",
        "`indexing` has eight values. Others are ignored.",
        "Use displayable, facetable, searchable, sortable, stored_searchable, stored_sortable, symbol or fulltext_searchable.";
    NOT_AVAILABLE = "M020", Error, "property not available on the class",
        "A record may only have the properties that are available on its class.",
        "Remove the property, or add the class to its available_on.";
    VALUE_COUNT = "M021", Error, "too few or too many values",
        "The number of values must fit the property's cardinality. An array holds several values, and null is none.",
        "Give as many values as the profile asks for.";
    PATTERN_MISMATCH = "M022", Error, "value does not match the pattern",
        "The property's `match_regex` must be found somewhere in each value.",
        "Give a value that matches the pattern.";
    LEXICAL_FORM = "M023", Error, "value does not fit the datatype",
        "Values of the XSD types boolean, integer, decimal, double, date, dateTime, anyURI and language must have \
         that type's lexical form. Values of any other datatype are text.",
        "Write the value in the form that the message shows.";
}
