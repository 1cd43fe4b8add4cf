//! What the report shows of the history.

use super::html::Html;
use crate::history::Event;
use crate::{Audit, Deaccessioned};

/// Nothing for a root without a history.
pub fn latest(audit: &Audit) -> Html {
    let Some(entries) = &audit.latest_events else {
        return Html::default();
    };
    let mut table = Html::literal(
        "<thead><tr><th>When (UTC)</th><th>Object</th><th>By</th><th>Message</th><th>Changes</th></tr></thead>",
    );
    for entry in entries {
        let event = &entry.event;
        let cells = Html::text(minute(event)).within("td")
            + Html::text(&entry.id).within("code").within("td")
            + Html::text(agent(event)).within("td")
            + Html::text(event.message.as_deref().unwrap_or_default()).within("td")
            + Html::text(event.in_words().join("; ")).within("td");
        table += cells.within("tr");
    }
    let content = if entries.is_empty() {
        Html::aside("None.")
    } else {
        Html::aside("At most 50, newest first.") + table.within("table class=\"list\"")
    };
    Html::section("Latest changes", content)
}

/// Two cells.
pub fn who_and_when(entry: &Deaccessioned) -> Html {
    let Some(event) = &entry.event else {
        return Html::literal("<td>Not in the history</td><td></td>");
    };
    let is_own = event
        .changes
        .iter()
        .any(|change| change.version == entry.version && change.deaccessions());
    let who = if is_own || event.agent.is_none() {
        agent(event).to_owned()
    } else {
        format!("Came with its entry, added by {}", agent(event))
    };
    Html::text(who).within("td") + Html::text(minute(event)).within("td")
}

fn agent(event: &Event) -> &str {
    event
        .agent
        .as_deref()
        .unwrap_or("Unknown: made outside, and noticed then")
}

fn minute(event: &Event) -> String {
    format!("{:.16}", event.time.in_utc().to_string().replace('T', " "))
}
