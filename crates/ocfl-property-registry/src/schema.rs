//! The registry as a JSON Schema.

use ocfl_ext_core::json::Map;

use crate::{Definition, Definitions, Type};

pub(crate) fn schema(definitions: &Definitions) -> Map {
    let mut schema = Map::from_iter([
        ("$schema", "http://json-schema.org/draft-07/schema#".into()),
        ("title", "The properties of one object version".into()),
        ("type", "object".into()),
    ]);
    add_members(&mut schema, definitions);
    schema
}

fn add_members(schema: &mut Map, definitions: &Definitions) {
    schema.insert(
        "properties",
        definitions
            .iter()
            .map(|(name, definition)| (name, property(definition).into()))
            .collect::<Map>(),
    );
    let required = definitions
        .iter()
        .filter(|(_, definition)| definition.required);
    schema.extend([
        ("required", required.map(|(name, _)| name).collect()),
        ("additionalProperties", false.into()),
    ]);
}

fn property(definition: &Definition) -> Map {
    let mut schema = Map::from_iter([("description", definition.description.as_str().into())]);
    schema.extend(
        definition
            .constraints
            .as_deref()
            .map(|text| ("$comment", text.into())),
    );
    schema.extend(definition.default.clone().map(|value| ("default", value)));
    if !definition.unclear {
        schema.insert("type", definition.value_type.name());
        match definition.value_type {
            Type::Object => add_members(&mut schema, &definition.properties),
            Type::Array(_) => {
                schema.insert(
                    "items",
                    Map::from_iter([("type", definition.value_type.element().name().into())]),
                );
            }
            _ => {}
        }
    }
    schema
}
