//! Finding codes for the property registry, and for values that are checked against it.

ocfl_ext_core::code_table! {
    EXTENSION_NAME = "R001", Error, "wrong extension name",
        "The registry's config.json must have \"extensionName\": \"property-registry\".",
        "Correct it in config.json; a migration adds a missing one.";
    NO_DEFINITIONS = "R002", Warning, "no propertyRegistry object",
        "\"propertyRegistry\" is missing or an empty array. It is read as empty, but the published schema requires an object.",
        "Migrate the registry, which writes an empty object.";
    UNKNOWN_KEY = "R003", Error, "unknown key in the property registry",
        "The specification allows no other keys than its own, at any depth.",
        "Correct or remove the key in config.json.";
    DRAFT_FORM = "R004", Error, "draft form of the property registry",
        "The registry is written like the examples of early drafts, which break the specification's rules: `constraint`, \
         `mandatory`, `extension`, `properties` as a list, or definitions outside \"propertyRegistry\". Values are not \
         checked against a registry whose definitions are out of place.",
        "Migrate the registry. That lists each change and loses no text.";
    MISSING_KEY = "R005", Error, "incomplete definition",
        "Every definition needs \"description\" and \"type\", and one of type object needs \"properties\". \
         Without a type, values are checked as strings.",
        "Add the key in config.json; a migration adds a missing type.";
    INVALID_VALUE = "R006", Error, "invalid value in the property registry",
        "A key of config.json has a value of the wrong JSON type, or names a type that does not exist.",
        "Correct the value in config.json.";
    MISPLACED_KEY = "R007", Error, "key does not fit the type",
        "Only a definition of type object has \"properties\", and only one of type array has \"itemType\".",
        "Remove the key, or correct the type.";
    INVALID_DEFAULT = "R008", Error, "invalid default",
        "A default must be a valid value for its property, and a required property cannot have one.",
        "Correct or remove the default, or make the property optional.";
    ARRAY_TYPE = "R009", Warning, "array property",
        "The specification has arrays only since its release 1.1.0. The type is read and enforced, \
         but software that follows an earlier release will refuse the registry.",
        "If all your software accepts arrays, ignore this code.";
    NO_ITEM_TYPE = "R010", Warning, "array without itemType",
        "An array definition must say what its items are. They are checked as strings.",
        "Add \"itemType\": \"string\", \"number\" or \"boolean\".";
    UNREADABLE_CHECK = "R011", Warning, "unreadable check",
        "The text after `Checked:` in a definition's constraints does not follow the grammar, so none of it is enforced.",
        "Correct the sentence, or remove the word if it is plain prose.";
    MISFIT_CHECK = "R012", Warning, "check does not fit the type",
        "A checked constraint is for values of another type, such as a date on a number, so it is not enforced.",
        "Change the type or the check.";
    UNREADABLE_JOURNAL = "R013", Error, "unreadable journal of the property registry",
        "A property is being renamed, converted or removed, but the journal that says which is damaged or from later software. \
         Some values may have followed and others not, so the registry is not used.",
        "If later software wrote .ocfl-ext.journal, let that finish the change. Otherwise delete the file, and make the same change again.";
    UNREADABLE_RULE = "R014", Error, "unreadable rule",
        "The text after `Checked rule:` in a definition's constraints does not follow the grammar. That rule is not \
         enforced; the other rules and the checks are.",
        "Correct the sentence in config.json, or drop the property's rules and add them again.";
    MISFIT_RULE = "R015", Error, "rule that does not fit the registry",
        "A rule names a property that is not registered or a value that it cannot have, or contradicts its own \
         definition. That rule is not enforced.",
        "Correct the rule, or drop it. A property or a listed value can be removed only when no rule names it.";
    LOST = "R016", Error, "property registry is gone",
        "The storage root has the document property-registry.md, but not the registry that it describes. Nothing would be checked against it.",
        "Bring extensions/property-registry back from a backup. To start an empty one, initialise it. To do without one, delete the document.";
    UNREGISTERED = "R020", Error, "unregistered property",
        "Where there is a property registry, every recorded property must be defined in it.",
        "Correct the name, or register it.";
    WRONG_TYPE = "R021", Error, "value of the wrong type",
        "A value must have the type that the registry gives its property. No type allows null: leave the property out instead.",
        "Give a value of the registered type, or remove it.";
    REQUIRED_MISSING = "R022", Error, "required property missing",
        "Every version needs each required property. A required nested property is needed wherever its parent is present.",
        "Give it a value.";
    BREACH = "R023", Error, "value breaks a checked constraint",
        "A value, or each item of an array, must meet what its definition's constraints say after `Checked:`.",
        "Give a value that meets it, or remove the value.";
    RECOGNISED_BREACH = "R024", Warning, "value breaks a constraint in prose",
        "The definition's constraints plainly ask for a date, a date and time, or one of a list, and the value is none. \
         Prose is not enforced until it is made a checked constraint. The finding's details are `name` and `constraint`.",
        "Correct the value. To have such values refused, make the constraint a checked one.";
    AMBIGUOUS_DATE = "R025", Error, "ambiguous date",
        "A typed-in date such as 04-03-2031 has two meanings, so it is not stored.",
        "Write it as YYYY-MM-DD, or say whether the day or the month comes first.";
    RULE_BREACH = "R026", Error, "values break a rule",
        "A version that meets the condition of a rule must meet what the rule demands of its property.",
        "Change one of the two properties, or both in one write.";
    VERSIONS_DIFFER = "R027", Error, "versions differ in a fact about the object",
        "A rule makes the property the same in all versions of an object: each has the same value, or none has one.",
        "Set or remove it in all versions at once, and let a new version inherit it.";
}
