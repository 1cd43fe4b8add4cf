//! The arguments that define a property.

use clap::{ArgGroup, Args, ValueEnum};
use ocfl_ext::KeyPath;
use ocfl_ext::property_registry::{Number, Pattern};

use super::RegisterOptions;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum TypeName {
    String,
    Number,
    Boolean,
    Object,
    Array,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum ItemTypeName {
    String,
    Number,
    Boolean,
}

#[derive(Debug, Args)]
pub struct AddProperty {
    /// The name; parent.child for a member of an object
    pub name: KeyPath,
    /// What the property means
    #[arg(long, allow_hyphen_values = true)]
    pub description: String,
    #[command(flatten)]
    pub value_type: TypeOptions,
    /// Every version must have it. A member is required only where its parent is present
    #[arg(long)]
    pub required: bool,
    /// The value that readers assume where it is absent
    #[arg(long, value_name = "VALUE", allow_negative_numbers = true)]
    pub default: Option<String>,
    /// Further limits on its values, in prose
    #[arg(long, allow_hyphen_values = true, hide_short_help = true)]
    pub constraints: Option<String>,
    #[command(flatten)]
    pub register: RegisterOptions,
    #[command(flatten)]
    pub checks: CheckOptions,
    #[command(flatten)]
    pub rules: RuleOptions,
}

#[derive(Debug, Args)]
#[command(override_usage = "ocfl-ext registry edit [OPTIONS] <NAME>")]
#[command(group(ArgGroup::new("change").required(true).multiple(true).args(CHANGES).arg("rename_value")))]
pub struct EditProperty {
    /// The property
    pub name: KeyPath,
    /// What the property means
    #[arg(long, allow_hyphen_values = true)]
    pub description: Option<String>,
    #[command(flatten)]
    pub value_type: TypeOptions,
    /// Every version must have it. A member is required only where its parent is present
    #[arg(long)]
    pub required: bool,
    /// No longer demand it
    #[arg(long, conflicts_with_all = ["required", "when"], hide_short_help = true)]
    pub optional: bool,
    /// The value that readers assume where it is absent
    #[arg(long, value_name = "VALUE", allow_negative_numbers = true)]
    pub default: Option<String>,
    /// Drop the default
    #[arg(long, conflicts_with = "default", hide_short_help = true)]
    pub no_default: bool,
    /// Further limits on its values, in prose; its checks stay
    #[arg(long, allow_hyphen_values = true, hide_short_help = true)]
    pub constraints: Option<String>,
    /// Drop the checks that it has; those given here take their place
    #[arg(long, hide_short_help = true)]
    pub no_checks: bool,
    /// Change a listed value in the definition, in rules and in every object
    #[arg(long, value_name = "OLD=NEW", allow_hyphen_values = true, value_parser = old_and_new, conflicts_with_all = CHANGES, hide_short_help = true)]
    pub rename_value: Option<(String, String)>,
    /// Make the change even if stored values become errors
    #[arg(long, hide_short_help = true)]
    pub allow_invalid: bool,
    #[command(flatten)]
    pub register: RegisterOptions,
    #[command(flatten)]
    pub checks: CheckOptions,
    #[command(flatten)]
    pub rules: RuleOptions,
    #[command(flatten)]
    pub rule_edits: RuleEdits,
}

const CHANGES: [&str; 25] = [
    "not_inherited",
    "inherited",
    "same_in_all_versions",
    "per_version",
    "when",
    "no_rules",
    "absent",
    "description",
    "type_name",
    "item_type",
    "required",
    "optional",
    "default",
    "no_default",
    "constraints",
    "no_checks",
    "date",
    "datetime",
    "one_of",
    "pattern",
    "integer",
    "min",
    "max",
    "not_empty",
    "uri",
];

fn old_and_new(text: &str) -> Result<(String, String), &'static str> {
    let (old, new) = text.split_once('=').ok_or("write OLD=NEW")?;
    Ok((old.to_owned(), new.trim().to_owned()))
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Rules")]
pub struct RuleOptions {
    /// A new version never gets it from the one before
    #[arg(long, hide_short_help = true)]
    pub not_inherited: bool,
    /// It is a fact about the object, which all versions share
    #[arg(long, conflicts_with = "not_inherited")]
    pub same_in_all_versions: bool,
    /// Apply --required, --absent or the checks only to versions that meet COND: NAME, !NAME, NAME=V or NAME!=V
    #[arg(long, value_name = "COND")]
    pub when: Option<String>,
    /// With --when: it must not be there
    #[arg(
        long,
        requires = "when",
        conflicts_with = "required",
        hide_short_help = true
    )]
    pub absent: bool,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Rules")]
pub struct RuleEdits {
    /// Undo --not-inherited
    #[arg(long, conflicts_with = "not_inherited", hide_short_help = true)]
    pub inherited: bool,
    /// Undo --same-in-all-versions
    #[arg(long, conflicts_with = "same_in_all_versions", hide_short_help = true)]
    pub per_version: bool,
    /// Drop the rules that --when has made; one given here takes their place
    #[arg(long, hide_short_help = true)]
    pub no_rules: bool,
}

#[derive(Debug, Args)]
pub struct TypeOptions {
    /// The JSON type of its values [a new property's default: string, or number with --integer, --min or --max]
    #[arg(long = "type", value_name = "TYPE")]
    pub type_name: Option<TypeName>,
    /// The type of an array's items
    #[arg(long, value_name = "TYPE", hide_short_help = true)]
    pub item_type: Option<ItemTypeName>,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Checks, on the value or on each item of an array")]
pub struct CheckOptions {
    /// An ISO 8601 date
    #[arg(long)]
    pub date: bool,
    /// An ISO 8601 date and time
    #[arg(long, conflicts_with = "date", hide_short_help = true)]
    pub datetime: bool,
    /// One of these values; write \, for a comma within one
    #[arg(long, value_name = "A,B,C", allow_hyphen_values = true)]
    pub one_of: Vec<String>,
    /// Matched as a whole by this regular expression
    #[arg(long, value_name = "REGEX", allow_hyphen_values = true)]
    pub pattern: Option<Pattern>,
    /// A whole number
    #[arg(long, hide_short_help = true)]
    pub integer: bool,
    /// At least this number
    #[arg(
        long,
        value_name = "N",
        allow_negative_numbers = true,
        hide_short_help = true
    )]
    pub min: Option<Number>,
    /// At most this number
    #[arg(
        long,
        value_name = "N",
        allow_negative_numbers = true,
        hide_short_help = true
    )]
    pub max: Option<Number>,
    /// More than white space
    #[arg(long, hide_short_help = true)]
    pub not_empty: bool,
    /// An absolute URI
    #[arg(long, hide_short_help = true)]
    pub uri: bool,
}
