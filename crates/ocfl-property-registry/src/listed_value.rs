//! Renaming one of the values that a definition lists.

use ocfl_ext_core::json::{KeyPath, Number, Value};

use crate::constraint::Sentences;
use crate::rule::Test;
use crate::{Constraint, Definition, Demand, Rule};

pub(crate) fn is_listed(definition: &Definition, text: &str) -> bool {
    definition
        .choices()
        .iter()
        .any(|choice| is_spelled(choice, text))
}

fn is_spelled(value: &Value, text: &str) -> bool {
    match value {
        Value::String(own) => own == text,
        Value::Number(own) => text
            .parse::<Number>()
            .is_ok_and(|other| own.compare(&other).is_eq()),
        _ => false,
    }
}

/// Replaces `value`, or each of its items, if it is `from`.
pub(crate) fn rename_value(value: &mut Value, from: &str, to: &str) {
    if let Value::Array(items) = value {
        for item in items {
            rename_value(item, from, to);
        }
    } else if is_spelled(value, from) {
        *value = match (&value, to.parse()) {
            (Value::Number(_), Ok(number)) => Value::Number(number),
            _ => to.into(),
        };
    }
}

/// Renames a value in the lists of its own definition.
pub(crate) fn rename_in_lists(sentences: &mut Sentences, from: &str, to: &str) {
    let mut checks = Vec::from_iter(&mut sentences.checks);
    for rule in &mut sentences.rules {
        if let Rule::When(_, demands) = rule {
            for demand in demands {
                if let Demand::Check(check) = demand {
                    checks.push(check);
                }
            }
        }
    }
    for check in checks {
        if let Constraint::OneOf(choices) = check {
            for choice in choices {
                rename_value(choice, from, to);
            }
        }
    }
}

/// Renames a value of the property `name` in the conditions of any definition.
pub(crate) fn rename_in_conditions(
    sentences: &mut Sentences,
    name: &KeyPath,
    from: &str,
    to: &str,
) {
    for condition in sentences.rules.iter_mut().filter_map(Rule::condition_mut) {
        if condition.name == *name
            && let Test::Is(operand) | Test::IsNot(operand) = &mut condition.test
        {
            rename_value(operand, from, to);
        }
    }
}
