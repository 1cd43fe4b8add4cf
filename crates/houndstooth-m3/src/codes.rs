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
        "A profile is one well-formed YAML document, in UTF-8, UTF-16 or Windows-1252, indented with plain spaces.",
        "Correct the file at the line and column given.";
    LIMIT = "M002", Error, "profile over a limit",
        "A profile may have 8 MiB, 64 levels, 1,000,000 nodes of which aliases may add 250,000, and 1,000,000 pairs \
         of a property's class and context. Real profiles have about 5,000 nodes.",
        "Look for aliases that expand to other aliases, or split the profile.";
    VERSION = "M003", Error, "missing or unsupported m3_version",
        "`m3_version` is required, and is a string that starts with 1.0.",
        "Write m3_version: \"1.0\", with the quotes.";
    INVALID_VALUE = "M004", Error, "invalid value in a profile",
        "A key has a value of the wrong shape, or an entry of a list has no name and is no template.",
        "Give the value the shape that the message names.";
    DEFINED_TWICE = "M005", Error, "name defined twice",
        "Properties may share a name only if they are available on different classes, in different contexts or in different compounds. Classes and mappings have unique names.",
        "Rename one, or give the two different classes or contexts in available_on.";
    PATTERN = "M006", Error, "invalid pattern",
        "`match_regex` must be a regular expression. This one is malformed, for Ruby too.",
        "Correct the pattern.";
    DUPLICATE_KEY = "M007", Warning, "duplicate YAML key",
        "The same key appears twice in one mapping. The last value counts, as it does in Ruby.",
        "Delete or rename one of the two.";
    UNDECLARED = "M008", Warning, "undeclared class, context, compound or mapping",
        "A property refers to something that the profile does not declare. A class or context still works. \
         A mapping is ignored, and so is a member of what is no compound.",
        "Declare it under classes, contexts or mappings, give the compound `type: hash`, or correct the name.";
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
    READERS_DISAGREE = "M014", Warning, "other software reads this differently",
        "Ruby lets `<<` replace the keys that stand before it, which YAML does not. Hyrax lets `data_type` overrule \
         a maximum and `multi_value`, which Houndstooth does not. The message says what counts here.",
        "Put `<<` first in its mapping, or make data_type, multi_value and the maximum say the same.";
    DOUBTFUL_DATATYPE = "M015", Warning, "datatype that looks like a mistake",
        "The datatype resembles one that is checked, or is not among those of XSD. Any text passes for it.",
        "Write the IRI exactly, as in http://www.w3.org/2001/XMLSchema#date.";
    PATTERN_NOT_RUN = "M016", Warning, "pattern that is not checked",
        "Look-around, back-references, atomic groups and possessive repeats cannot be run. Nor can more than \
         1,000 patterns of 10,000 bytes, of which 8 may be large once compiled. All else in the profile is checked.",
        "Simplify the pattern, or check these values in another way.";
    PATTERN_MAY_DIFFER = "M017", Warning, "pattern whose meaning may differ",
        "Patterns are read as Ruby reads them. This one is checked, but Ruby may judge some values differently, or it \
         seems to be written for another language.",
        "Rewrite the part that the message names.";
    ASSUMED_ENCODING = "M018", Warning, "profile read as Windows-1252",
        "The file is not UTF-8 or UTF-16. Ruby would refuse it, and in another code page its letters would be others.",
        "Save it as UTF-8.";
    IGNORED_VALUE = "M019", Warning, "value of the wrong shape, ignored",
        "A key that the specification lacks or calls unsupported, such as `controlled_values`, has a value that cannot be read.",
        "Give the value the shape that the message names.";
    NOT_AVAILABLE = "M020", Error, "property not available on the class",
        "A record may only have the properties that are available on its class, in the chosen contexts. A compound may only have its members.",
        "Remove the property, add the class to its available_on, or choose its context.";
    VALUE_COUNT = "M021", Error, "too few or too many values",
        "The number of values must fit the property's cardinality. An array holds several values, and null is none.",
        "Give as many values as the profile asks for.";
    PATTERN_MISMATCH = "M022", Error, "value does not match the pattern",
        "The property's `match_regex` must be found somewhere in each value.",
        "Give a value that matches the pattern.";
    LEXICAL_FORM = "M023", Error, "value does not fit the datatype",
        "Values of the XSD types boolean, integer and its ranges, decimal, float, double, date, dateTime, anyURI and language \
         must have that type's lexical form. Values of a compound are objects, and those of any other datatype are text.",
        "Write the value in the form that the message shows.";
    NOT_IN_LIST = "M024", Error, "value is not among the controlled values",
        "Where a property lists its values, each value must be the name or the IRI of one. Outside authorities are not asked.",
        "Give one of the listed values, or add this one to the profile.";
}
