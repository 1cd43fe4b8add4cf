//! Requests that are carried out, but may not mean what their authors think. Each gets a [`Notice::Doubt`].

use ocfl_ext_core::json::{KeyPath, Value};
use ocfl_ext_core::{Notice, Object, Result, StorageRoot, VersionName};

use crate::audit::DEACCESSIONED;
use crate::format_registry::PackagingFormatRegistry;
use crate::property_registry::{self, Constraint, PropertyRegistry, nearest};
use crate::version_properties::search::Condition;
use crate::version_properties::{Change, Outcome, VersionProperties};
use crate::{Archive, Assignment, is_deaccessioned};

/// The most versions or values that one doubt names.
const LISTED: usize = 8;

pub(crate) fn raise(root: &StorageRoot, doubt: String) {
    root.notify(Notice::Doubt(doubt));
}

/// For an answer that shows values as they are stored. It does not depend on the registry, so a
/// failure to read that is no failure of the answer.
pub(crate) fn of_unfinished_amendment(root: &StorageRoot) {
    // The listing alone settles it nearly always.
    if root
        .extension(property_registry::EXTENSION)
        .is_ok_and(|folder| folder.is_unfinished())
        && let Ok(Some(registry)) = PropertyRegistry::open(root)
        && let Some(unfinished) = registry.unfinished()
    {
        raise(
            root,
            format!(
                "{unfinished} is not finished, so some values may still be as they were before it"
            ),
        );
    }
}

pub(crate) fn of_searched_formats(archive: &Archive, conditions: &[Condition]) -> Result<()> {
    let names = archive.format_properties();
    for condition in conditions {
        if names.contains(condition.name())
            && let Some(reference) = sought(condition)
            && let Some(registry) = PackagingFormatRegistry::validate(archive.root())?.value
            && registry.get(reference).is_none()
        {
            let known: Vec<_> = registry.formats().map(ToString::to_string).collect();
            let hint = hint(reference, &known);
            raise(
                archive.root(),
                format!("\"{reference}\" is not a registered packaging format{hint}"),
            );
        }
    }
    Ok(())
}

pub(crate) fn of_searched_choice(
    root: &StorageRoot,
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
            raise(
                root,
                format!("\"{text}\" is not a listed value of \"{name}\"{hint}"),
            );
        }
    }
}

/// The one value that a condition asks for, or rules out.
fn sought(condition: &Condition) -> Option<&str> {
    let is_list = matches!(condition.value(), Some(Value::Array(_)));
    condition
        .operand()
        .filter(|_| condition.is_equality() && !is_list)
}

fn hint(typed: &str, known: &[String]) -> String {
    match nearest(typed, known) {
        Some(nearest) => format!("; did you mean \"{nearest}\"?"),
        None if known.is_empty() => String::new(),
        None => format!("; those are {}", listed(known)),
    }
}

fn listed(items: &[impl ToString]) -> String {
    let mut texts: Vec<_> = items.iter().take(LISTED).map(ToString::to_string).collect();
    if items.len() > LISTED {
        texts.push(format!("and {} more", items.len() - LISTED));
    }
    texts.join(", ")
}

pub(crate) fn of_repeated_names(root: &StorageRoot, assignments: &[Assignment]) {
    for (index, assignment) in assignments.iter().enumerate() {
        let name = assignment.name();
        let earlier = assignments[..index]
            .iter()
            .filter(|other| other.name() == name);
        if earlier.count() == 1 {
            raise(
                root,
                format!("\"{name}\" is given more than once, and only the last value counts"),
            );
        }
    }
}

/// The doubt about `text`, which became `value`, if it looks like a list and became one item.
pub(crate) fn list_as_one_item(name: &KeyPath, text: &str, value: &Value) -> Option<String> {
    let [Value::String(item)] = value.as_array()? else {
        return None;
    };
    if item != text || !text.contains([',', ';']) {
        return None;
    }
    let list: Value = text.split([',', ';']).map(str::trim).collect();
    Some(format!(
        "\"{name}\" gets the one item \"{text}\"; for several, write {list}"
    ))
}

/// For a write to every version of an object whose properties were `before`.
pub(crate) fn of_overwritten_values(
    root: &StorageRoot,
    before: &VersionProperties,
    assignments: &[Assignment],
) {
    for assignment in assignments {
        let name = assignment.name();
        let mut values = Vec::new();
        for (_, properties) in before.iter() {
            if let Some(value) = properties.get_path(name)
                && !values.contains(&value)
            {
                values.push(value);
            }
        }
        if values.len() > 1 {
            let values = listed(&values);
            raise(
                root,
                format!(
                    "the versions had different values of \"{name}\" ({values}), and all get the same"
                ),
            );
        }
    }
}

/// The doubt about a write that deaccessions the head, if other versions stay available.
pub(crate) fn others_stay_available(
    object: &Object,
    before: Option<&VersionProperties>,
    outcome: &Outcome,
) -> Option<String> {
    let was_deaccessioned =
        |version| before.is_some_and(|before| before.get(version).is_ok_and(is_deaccessioned));
    let becomes_so = |version| {
        outcome
            .changes
            .iter()
            .any(|change| deaccessions(change, version))
    };
    let head = object.inventory().head();
    if was_deaccessioned(head) || !becomes_so(head) {
        return None;
    }
    let mut available = object.inventory().versions().to_vec();
    available.retain(|&version| !was_deaccessioned(version) && !becomes_so(version));
    if available.is_empty() {
        return None;
    }
    Some(format!(
        "the head of \"{}\" is deaccessioned, but other versions stay available ({}). To withdraw the whole object, name the version `all`",
        object.id(),
        listed(&available)
    ))
}

fn deaccessions(change: &Change, wanted: VersionName) -> bool {
    match change {
        Change::Set {
            version, name, new, ..
        } if *version == wanted => match name.keys() {
            [key] => key == DEACCESSIONED && *new != Value::Bool(false),
            keys => keys[0] == DEACCESSIONED,
        },
        Change::Added {
            version,
            properties,
            ..
        } => *version == wanted && is_deaccessioned(properties),
        _ => false,
    }
}

/// For a rename away from a name that has a meaning beyond the registry.
pub(crate) fn of_lost_meaning(archive: &Archive, from: &KeyPath, to: &KeyPath) {
    let formats = archive.format_properties();
    let meaning = if from.keys() == [DEACCESSIONED] {
        "marks a version as withdrawn"
    } else if formats.contains(from) && !formats.contains(to) {
        "names a version's packaging format"
    } else {
        return;
    };
    raise(
        archive.root(),
        format!("\"{from}\" {meaning}, and software will not know that of \"{to}\""),
    );
}
