//! The first line is a value, and the rest is the text of `constraints`. Checks that can be read
//! are written so that they read back the same.
#![no_main]

use ocfl_ext::property_registry::{Constraint, Definition, Definitions, PropertyRegistry, Type};
use ocfl_ext::{Check, Map};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let (value, constraints) = text.split_once('\n').unwrap_or(("", text));
    let values = Map::from_iter([("a", value.parse().unwrap_or_else(|_| value.into()))]);
    for value_type in [Type::String, Type::Number] {
        let mut definition = Definition::new("d", value_type);
        definition.constraints = Some(constraints.to_owned());
        for check in definition
            .checks()
            .into_iter()
            .chain(definition.recognised())
        {
            assert_eq!(check.to_string().parse::<Constraint>().as_ref(), Ok(&check));
            if let Ok(checked) = definition.clone().with_checks([check.clone()]) {
                assert!(checked.checks().contains(&check));
            }
        }
        let mut definitions = Definitions::default();
        definitions.insert("a", definition);
        let registry = PropertyRegistry::from(definitions);
        registry.check(&values);
        registry.json_schema();
    }
});
