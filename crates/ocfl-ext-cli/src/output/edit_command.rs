//! The `registry edit` that a finding suggests.

use ocfl_ext::property_registry::Constraint;
use ocfl_ext::{Finding, Value};

/// For a breach of a constraint in prose, the command that makes that constraint a checked one.
pub fn edit_command(finding: &Finding) -> Option<String> {
    let name = shlex::try_quote(finding.detail("name")?.as_str()?).ok()?;
    let check = match finding.detail("constraint")?.as_str()?.parse().ok()? {
        Constraint::Date => "--date".to_owned(),
        Constraint::DateTime => "--datetime".to_owned(),
        Constraint::OneOf(choices) => {
            let escaped = |choice: &Value| {
                choice
                    .to_plain_text()
                    .replace('\\', r"\\")
                    .replace(',', r"\,")
            };
            let list: Vec<_> = choices.iter().map(escaped).collect();
            format!("--one-of {}", shlex::try_quote(&list.join(",")).ok()?)
        }
        _ => return None,
    };
    // Without the last option, the value that this finding is about would make it refuse.
    Some(format!(
        "ocfl-ext registry edit {name} {check} --allow-invalid"
    ))
}
