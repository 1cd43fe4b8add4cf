//! The report's tables of dates that fall due, and of the definitions in force.

use super::html::Html;
use super::numbers::count;
use crate::Audit;

pub fn due(audit: &Audit) -> Html {
    if audit.due.is_empty() {
        return Html::aside("None.");
    }
    let mut table = Html::literal(
        "<thead><tr><th>Date</th><th>Property</th><th>Object</th><th>Version</th></tr></thead>",
    );
    for due in &audit.due {
        let cells = Html::text(due.date).within("td class=\"short\"")
            + Html::text(&due.name).within("td")
            + Html::text(&due.id).within("code").within("td")
            + Html::text(due.version).within("td class=\"short\"");
        table += cells.within("tr");
    }
    let mut html = Html::default();
    if audit.due_total > audit.due.len() as u64 {
        let (listed, total) = (audit.due.len(), count(audit.due_total));
        html += Html::aside(&format!(
            "The list is cut after the earliest {listed} of {total}; a search gives them all."
        ));
    }
    html + table.within("table class=\"list\"")
}

pub fn definitions(audit: &Audit) -> Html {
    if audit.definitions.is_empty() {
        return Html::aside("No properties are registered.");
    }
    let mut table = Html::literal(
        "<thead><tr><th>Property</th><th>Type</th><th>Meaning and rules</th></tr></thead>",
    );
    for (name, definition) in audit.definitions.flatten() {
        let mut demands = Vec::new();
        if definition.required {
            demands.push("Required".to_owned());
        }
        demands.extend(
            definition
                .default
                .iter()
                .map(|default| format!("Default: {default}")),
        );
        demands.extend(
            definition
                .checks()
                .iter()
                .map(|check| format!("Check: {check}")),
        );
        demands.extend(
            definition
                .rules()
                .iter()
                .map(|rule| format!("Rule: {rule}")),
        );
        let mut meaning = Html::text(&definition.description).within("div");
        for demand in demands {
            meaning += Html::text(demand).within("div class=\"aside\"");
        }
        let cells = Html::text(name).within("td")
            + Html::text(definition.value_type).within("td class=\"short\"")
            + meaning.within("td class=\"long\"");
        table += cells.within("tr");
    }
    table.within("table class=\"list\"")
}
