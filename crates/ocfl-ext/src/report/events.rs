//! What the report shows of the history.

use super::html::Html;
use super::numbers::count;
use crate::history::Event;
use crate::{Audit, Deaccessioned, IsoDate};

/// Nothing for a root without a history.
pub fn latest_runs(audit: &Audit) -> Html {
    if audit.latest_events.is_none() {
        return Html::default();
    }
    let mut table = Html::literal(
        "<thead><tr><th>When (UTC)</th><th>By</th><th>Objects</th><th>Why and what</th></tr></thead>",
    );
    for run in &audit.latest_runs {
        let mut what = Html::default();
        if let Some(message) = &run.message {
            what += Html::text(message).within("div");
        }
        let mut details = Vec::from_iter(run.examples.first().cloned());
        if run.examples.len() > 1 {
            details.push("and more".to_owned());
        }
        what += Html::text(format!("{:.200}", details.join(", "))).within("div class=\"aside\"");
        let mut id = Html::text(&run.run).within("code");
        if run.undoes.is_some() {
            id += Html::literal(" takes an earlier run back");
        }
        if run.undone {
            id += Html::literal(" was undone").within("b");
        }
        let cells = Html::text(minute(run.time)).within("td class=\"short\"")
            + Html::text(run.agent.as_deref().unwrap_or("Unknown")).within("td")
            + Html::text(count(run.objects)).within("td class=\"short\"")
            + (what + id.within("div class=\"aside\"")).within("td class=\"long\"");
        table += cells.within("tr");
    }
    let content = if audit.latest_runs.is_empty() {
        Html::aside("None.")
    } else {
        Html::aside("At most 25, newest first. A run is the work of one command.")
            + table.within("table class=\"list\"")
    };
    Html::section("Latest runs", content)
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
    Html::text(who).within("td") + Html::text(minute(event.time)).within("td class=\"short\"")
}

fn agent(event: &Event) -> &str {
    event
        .agent
        .as_deref()
        .unwrap_or("Unknown: made outside, and noticed then")
}

pub fn minute(time: IsoDate) -> String {
    format!("{:.16}", time.in_utc().to_string().replace('T', " "))
}
