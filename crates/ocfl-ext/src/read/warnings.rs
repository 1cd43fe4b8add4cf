//! Warnings for a question that is answered, but may not mean what its author thinks.

use ocfl_ext_core::Result;
use ocfl_ext_core::json::Value;

use crate::Archive;
use crate::format_registry::PackagingFormatRegistry;
use crate::property_registry::{self, Constraint, PropertyRegistry, codes, nearest};
use crate::version_properties::search::Condition;

/// The most values that one warning names.
const LISTED: usize = 8;

/// For an answer that shows values as they are stored. It does not depend on the registry, so a
/// failure to read that is no failure of the answer.
pub(super) fn of_unfinished_amendment(archive: &Archive) {
    let folder = archive.root().extension(property_registry::EXTENSION);
    if !folder.is_ok_and(|folder| folder.is_unfinished()) {
        return;
    }
    let Ok(checked) = PropertyRegistry::validate(archive.root()) else {
        return;
    };
    let change = match checked
        .value
        .as_ref()
        .and_then(PropertyRegistry::unfinished)
    {
        Some(unfinished) => unfinished.to_string(),
        None if checked
            .findings
            .iter()
            .any(|finding| *finding.code() == codes::UNREADABLE_JOURNAL) =>
        {
            "a change of the property registry, whose journal cannot be read,".to_owned()
        }
        None => return,
    };
    archive.warn(format!(
        "{change} is not finished, so some values may still be as they were before it"
    ));
}

pub(super) fn of_searched_formats(archive: &Archive, conditions: &[Condition]) -> Result<()> {
    let names = archive.format_properties();
    for condition in conditions {
        if names.contains(condition.name())
            && let Some(reference) = sought(condition)
            && let Some(registry) = PackagingFormatRegistry::validate(archive.root())?.value
            && registry.get(reference).is_none()
        {
            let known: Vec<_> = registry.formats().map(ToString::to_string).collect();
            let hint = hint(reference, &known);
            archive.warn(format!(
                "\"{reference}\" is not a registered packaging format{hint}"
            ));
        }
    }
    Ok(())
}

pub(super) fn of_searched_choice(
    archive: &Archive,
    condition: &Condition,
    registry: &PropertyRegistry,
) {
    let name = condition.name();
    let (Some(text), Some(definition)) = (sought(condition), registry.definitions().get_path(name))
    else {
        return;
    };
    let Ok(value) = definition.value_type.element().convert(text) else {
        return;
    };
    for constraint in definition
        .checks()
        .into_iter()
        .chain(definition.recognised())
    {
        if let Constraint::OneOf(choices) = &constraint
            && !constraint.accepts(&value)
        {
            let known: Vec<_> = choices.iter().map(Value::to_plain_text).collect();
            let hint = hint(text, &known);
            archive.warn(format!(
                "\"{text}\" is not a listed value of \"{name}\"{hint}"
            ));
        }
    }
}

/// The one value that a condition asks for, or rules out.
fn sought(condition: &Condition) -> Option<&str> {
    let is_list = matches!(condition.value(), Some(Value::Array(_)));
    if condition.is_equality() && !is_list {
        condition.operand()
    } else {
        None
    }
}

fn hint(typed: &str, known: &[String]) -> String {
    match nearest(typed, known) {
        Some(nearest) => format!("; did you mean \"{nearest}\"?"),
        None if known.is_empty() => String::new(),
        None if known.len() <= LISTED => format!("; those are {}", known.join(", ")),
        None => format!(
            "; those are {}, and {} more",
            known[..LISTED].join(", "),
            known.len() - LISTED
        ),
    }
}
