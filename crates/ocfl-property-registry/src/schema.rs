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
    let mut properties = Map::new();
    let mut required = Vec::new();
    for (name, definition) in definitions.iter() {
        properties.insert(name, property(definition));
        if definition.required {
            required.push(name);
        }
    }
    schema.insert("properties", properties);
    schema.insert("required", required);
    schema.insert("additionalProperties", false);
}

fn property(definition: &Definition) -> Map {
    let mut schema = Map::new();
    schema.insert("description", definition.description.as_str());
    if let Some(constraints) = &definition.constraints {
        schema.insert("$comment", constraints.as_str());
    }
    if let Some(default) = &definition.default {
        schema.insert("default", default.clone());
    }
    if definition.unclear {
        return schema;
    }
    schema.insert("type", definition.value_type.name());
    match definition.value_type {
        Type::Object => add_members(&mut schema, &definition.properties),
        Type::Array(_) => {
            let item_type = definition.value_type.element().name();
            schema.insert("items", Map::from_iter([("type", item_type.into())]));
        }
        _ => {}
    }
    schema
}
