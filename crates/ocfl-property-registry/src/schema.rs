//! The registry as a JSON Schema.

use ocfl_ext_core::date::IsoDate;
use ocfl_ext_core::json::{KeyPath, Map, Value};

use crate::constraint::URI_PATTERN;
use crate::rule::Test;
use crate::{Condition, Constraint, Definition, Definitions, Demand, Rule, Type};

/// Unicode's white space spelled out, since dialects differ on `\S`.
const NOT_WHITE_SPACE: &str =
    r"[^\t-\r \u0085\u00a0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000]";

pub(crate) fn schema(definitions: &Definitions, rules: &[(KeyPath, Rule)]) -> Map {
    let mut schema = Map::from_iter([
        ("$schema", "http://json-schema.org/draft-07/schema#".into()),
        ("title", "The properties of one object version".into()),
        ("type", "object".into()),
    ]);
    add_members(&mut schema, definitions);
    let mut conditionals = Vec::new();
    for (name, rule) in rules {
        if let Rule::When(condition, demands) = rule {
            let then = demands
                .iter()
                .map(|demand| of_demand(name, demand, definitions));
            conditionals.push(Map::from_iter([
                ("if", of_condition(condition, definitions)),
                ("then", with_key("allOf", then.collect::<Value>())),
            ]));
        }
    }
    if !conditionals.is_empty() {
        schema.insert("allOf", conditionals);
    }
    schema
}

fn of_condition(condition: &Condition, all: &Definitions) -> Value {
    let mut leaf = match &condition.test {
        Test::Present => true.into(),
        Test::Absent => false.into(),
        Test::Is(operand) => with_key("const", operand.clone()),
        Test::IsNot(operand) => with_key("not", with_key("const", operand.clone())),
    };
    if leaf.as_object().is_some()
        && all
            .get_path(&condition.name)
            .is_some_and(Definition::is_array)
    {
        leaf = with_key("contains", leaf);
    }
    nested(&condition.name, leaf, |values| condition.holds(values, all))
}

fn of_demand(name: &KeyPath, demand: &Demand, all: &Definitions) -> Value {
    let mut leaf = match demand {
        Demand::Required => true.into(),
        Demand::Absent => false.into(),
        Demand::Check(check) => {
            let (keyword, value) = keyword(check.clone());
            with_key(keyword, value)
        }
    };
    if leaf.as_object().is_some() && all.get_path(name).is_some_and(Definition::is_array) {
        leaf = with_key("items", leaf);
    }
    nested(name, leaf, |values| demand.is_met(name, values, all))
}

/// Applies `leaf` to the property `name`. Each key on the way is required unless the test `holds`
/// without it, which is how defaults come to count.
fn nested(name: &KeyPath, leaf: Value, holds: impl Fn(&Map) -> bool) -> Value {
    let mut schema = leaf;
    for path in std::iter::successors(Some(name.clone()), KeyPath::parent) {
        let (parents, key) = path.split_last();
        let mut without_key = Map::new();
        for parent in parents.iter().rev() {
            without_key = Map::from_iter([(parent.as_str(), without_key.into())]);
        }
        let mut outer = Map::from_iter([("properties", with_key(key, schema))]);
        if !holds(&without_key) {
            outer.insert("required", vec![key]);
        }
        schema = outer.into();
    }
    schema
}

fn with_key(key: &str, value: Value) -> Value {
    Map::from_iter([(key, value)]).into()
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
    match definition.value_type {
        Type::Object => {
            schema.insert("type", "object");
            add_members(&mut schema, &definition.properties);
        }
        Type::Array(_) => {
            schema.insert("type", "array");
            schema.insert("items", scalar(definition));
        }
        _ => schema.extend(scalar(definition)),
    }
    schema
}

/// The schema of a value, or of an array's items.
fn scalar(definition: &Definition) -> Map {
    let mut schema = Map::new();
    schema.insert("type", definition.value_type.element().name());
    // A schema has each keyword once, and several checks may need the same.
    let mut others = Vec::new();
    for check in definition.checks() {
        let (keyword, value) = keyword(check);
        if keyword != "type" && schema.contains_key(keyword) {
            others.push(Map::from_iter([(keyword, value)]));
        } else {
            schema.insert(keyword, value);
        }
    }
    if !others.is_empty() {
        schema.insert("allOf", others);
    }
    schema
}

/// Dates and URIs get patterns, since validators need not enforce `format`, and differ if they do.
fn keyword(check: Constraint) -> (&'static str, Value) {
    match check {
        Constraint::Date => whole(&IsoDate::date_pattern()),
        Constraint::DateTime => whole(&IsoDate::date_time_pattern()),
        Constraint::Uri => whole(URI_PATTERN),
        Constraint::Pattern(pattern) => whole(pattern.as_str()),
        Constraint::NotEmpty => ("pattern", NOT_WHITE_SPACE.into()),
        Constraint::OneOf(choices) => ("enum", Value::Array(choices)),
        Constraint::Integer => ("type", "integer".into()),
        Constraint::Min(least) => ("minimum", Value::Number(least)),
        Constraint::Max(most) => ("maximum", Value::Number(most)),
    }
}

/// In some dialects, `$` also matches before a final line feed.
fn whole(pattern: &str) -> (&'static str, Value) {
    ("pattern", format!(r"^(?:{pattern})$(?!\n)").into())
}
