//! From the options of `registry add` and `registry edit` to a definition, or a change of one.

use anyhow::{Result, ensure};
use ocfl_ext::DateOrder;
use ocfl_ext::property_registry::{
    Condition, Constraint, DefaultEdit, Definition, Demand, Edit, ItemType, PropertyRegistry, Rule,
    Type,
};

use crate::args::{
    AddProperty, CheckOptions, EditProperty, ItemTypeName, RuleOptions, TypeName, TypeOptions,
};
use crate::exit::Refused;

/// `registry` has the property that a rule names.
pub fn new(
    args: &AddProperty,
    registry: &PropertyRegistry,
    order: Option<DateOrder>,
) -> Result<Definition> {
    let CheckOptions {
        integer, min, max, ..
    } = &args.checks;
    let implied = if *integer || min.is_some() || max.is_some() {
        Type::Number
    } else {
        Type::String
    };
    let value_type = named_type(&args.value_type, implied)?.unwrap_or(implied);
    let mut definition = Definition::new(&args.description, value_type);
    definition.constraints.clone_from(&args.constraints);

    let mut edit = Edit::default();
    edit.required = args.required.then_some(true);
    edit.checks = checks(&args.checks, value_type)?;
    add_rules(&mut edit, &args.rules, registry)?;
    if let Some(text) = &args.default {
        edit.default = DefaultEdit::Text(text.clone(), order);
    }
    Ok(edit.applied_to(&definition)?)
}

pub fn edit(
    args: &EditProperty,
    old_type: Type,
    registry: &PropertyRegistry,
    order: Option<DateOrder>,
) -> Result<Edit> {
    let mut edit = Edit::default();
    edit.description.clone_from(&args.description);
    edit.constraints.clone_from(&args.constraints);
    edit.value_type = named_type(&args.value_type, old_type)?;
    edit.allow_arrays = args.register.allow_arrays;
    edit.drop_checks = args.no_checks;
    edit.checks = checks(&args.checks, edit.value_type.unwrap_or(old_type))?;
    if args.required || args.optional {
        edit.required = Some(args.required);
    }
    if let Some(text) = &args.default {
        edit.default = DefaultEdit::Text(text.clone(), order);
    } else if args.no_default {
        edit.default = DefaultEdit::Remove;
    }
    edit.drop_conditional_rules = args.rule_edits.no_rules;
    if args.rule_edits.inherited {
        edit.dropped_rules.push(Rule::NotInherited);
    }
    if args.rule_edits.per_version {
        edit.dropped_rules.push(Rule::SameInAllVersions);
    }
    add_rules(&mut edit, &args.rules, registry)?;
    Ok(edit)
}

/// With `--when`, what `edit` demands of every version becomes the demands of a rule.
fn add_rules(edit: &mut Edit, options: &RuleOptions, registry: &PropertyRegistry) -> Result<()> {
    if options.not_inherited {
        edit.rules.push(Rule::NotInherited);
    }
    if options.same_in_all_versions {
        edit.rules.push(Rule::SameInAllVersions);
    }
    let Some(condition) = &options.when else {
        return Ok(());
    };
    let mut demands = Vec::new();
    if edit.required.take() == Some(true) {
        demands.push(Demand::Required);
    }
    if options.absent {
        demands.push(Demand::Absent);
    }
    demands.extend(edit.checks.drain(..).map(Demand::Check));
    ensure!(
        !demands.is_empty(),
        "--when needs --required, --absent or a check"
    );
    let condition = Condition::from_typed(condition, registry)?;
    edit.rules.push(Rule::When(condition, demands));
    Ok(())
}

/// The type that the options name, if they do. `otherwise` supplies what they leave out.
fn named_type(options: &TypeOptions, otherwise: Type) -> Result<Option<Type>> {
    let is_array = match options.type_name {
        Some(name) => name == TypeName::Array,
        None => matches!(otherwise, Type::Array(_)),
    };
    ensure!(
        options.item_type.is_none() || is_array,
        "--item-type needs --type array"
    );
    let item = match (options.item_type, otherwise.element()) {
        (Some(ItemTypeName::Number), _) | (None, Type::Number) => ItemType::Number,
        (Some(ItemTypeName::Boolean), _) | (None, Type::Boolean) => ItemType::Boolean,
        _ => ItemType::String,
    };
    Ok(match options.type_name {
        None if options.item_type.is_none() => None,
        None | Some(TypeName::Array) => Some(Type::Array(item)),
        Some(TypeName::String) => Some(Type::String),
        Some(TypeName::Number) => Some(Type::Number),
        Some(TypeName::Boolean) => Some(Type::Boolean),
        Some(TypeName::Object) => Some(Type::Object),
    })
}

fn checks(options: &CheckOptions, value_type: Type) -> Result<Vec<Constraint>> {
    let mut checks = Vec::new();
    for (is_given, check) in [
        (options.date, Constraint::Date),
        (options.datetime, Constraint::DateTime),
        (options.integer, Constraint::Integer),
        (options.not_empty, Constraint::NotEmpty),
        (options.uri, Constraint::Uri),
    ] {
        if is_given {
            checks.push(check);
        }
    }
    checks.extend(options.min.clone().map(Constraint::Min));
    checks.extend(options.max.clone().map(Constraint::Max));
    checks.extend(options.pattern.clone().map(Constraint::Pattern));
    if !options.one_of.is_empty() {
        checks.push(one_of(&options.one_of, value_type.element())?);
    }
    Ok(checks)
}

fn one_of(lists: &[String], element: Type) -> Result<Constraint> {
    let mut choices = Vec::new();
    for text in lists.iter().flat_map(|list| split_list(list)) {
        if text.trim().is_empty() {
            return Err(Refused("--one-of has an empty value; remove its comma".to_owned()).into());
        }
        let choice = element
            .convert(text.trim())
            .map_err(|why| Refused(format!("--one-of: {why}")))?;
        if !choices.contains(&choice) {
            choices.push(choice);
        }
    }
    Ok(Constraint::OneOf(choices))
}

/// Splits at each comma that has no backslash before it.
fn split_list(list: &str) -> Vec<String> {
    let mut items = Vec::new();
    let mut item = String::new();
    let mut chars = list.chars().peekable();
    while let Some(c) = chars.next() {
        match c {
            ',' => items.push(std::mem::take(&mut item)),
            '\\' => item.push(
                chars
                    .next_if(|next| matches!(next, ',' | '\\'))
                    .unwrap_or(c),
            ),
            _ => item.push(c),
        }
    }
    items.push(item);
    items
}
