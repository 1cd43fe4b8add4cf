//! Events and runs, as `log` prints them.

use anyhow::Result;
use ocfl_ext::history::{Origin, RegistryEvent, RunId};
use ocfl_ext::{IsoDate, LogEntry, Map, RunSummary, json};

use super::{Console, Line, Tone, json_line, plural};

pub fn print_event(console: &mut Console, entry: &LogEntry) -> Result<()> {
    let LogEntry { id, event, .. } = entry;
    if console.is_json() {
        console.json(json_of(entry)?);
        return Ok(());
    }
    let who = by(event.agent.as_deref(), "made outside");
    console.line(heading(
        format!("{id} #{}", event.number),
        &who,
        event.time,
        &event.run,
    ));
    print_details(
        console,
        event.message.as_deref(),
        event.undoes.as_ref(),
        event.in_words(),
    );
    Ok(())
}

pub fn print_registry_event(console: &mut Console, event: &RegistryEvent) {
    if console.is_json() {
        let mut line = json_line("registry_event", event);
        for key in ["previous", "software", "redacted", "wasInterrupted"] {
            line.remove(key);
        }
        line.insert("was_interrupted", event.was_interrupted);
        return console.json(line);
    }
    let who = match event.origin {
        Origin::Baseline => "as found".to_owned(),
        _ => by(event.agent.as_deref(), "made outside"),
    };
    console.line(heading(
        format!("registries #{}", event.number),
        &who,
        event.time,
        &event.run,
    ));
    let mut words = event.in_words();
    if event.was_interrupted {
        words.push("found after this run was interrupted".to_owned());
    }
    print_details(
        console,
        event.message.as_deref(),
        event.undoes.as_ref(),
        words,
    );
}

pub fn print_run(console: &mut Console, run: &RunSummary) {
    if console.is_json() {
        return console.json(json_line("run", run));
    }
    let mut parts = vec![by(run.agent.as_deref(), "found")];
    for (number, noun) in [(run.definitions, "definition"), (run.objects, "object")] {
        if number > 0 {
            parts.push(plural(number, noun));
        }
    }
    parts.extend(run.undoes.iter().map(|other| format!("undoes {other}")));
    if run.undone {
        parts.push("undone".to_owned());
    }
    let message = run.message.as_ref().map(|message| format!(": {message}"));
    let rest = format!(" {}{}", parts.join(", "), message.unwrap_or_default());
    console.line(Line::new(Tone::Strong, run.run.to_string(), rest));
}

fn by(agent: Option<&str>, otherwise: &str) -> String {
    agent.map_or_else(|| otherwise.to_owned(), |agent| format!("by {agent}"))
}

fn heading(title: String, who: &str, time: IsoDate, run: &RunId) -> Line {
    Line::new(Tone::Strong, title, format!(" {who}, {time}, run {run}"))
}

fn print_details(
    console: &mut Console,
    message: Option<&str>,
    undoes: Option<&RunId>,
    words: Vec<String>,
) {
    let mut details = Vec::new();
    details.extend(message.map(|message| format!("message: {message}")));
    details.extend(undoes.map(|run| format!("undoes run {run}")));
    details.extend(words);
    console.lines(details.iter().map(|detail| format!("  {detail}")));
}

fn json_of(LogEntry { id, event, .. }: &LogEntry) -> Result<Map> {
    Ok(Map::from_iter([
        ("type", "event".into()),
        ("id", id.as_str().into()),
        ("run", event.run.to_string().into()),
        ("time", event.time.to_string().into()),
        ("agent", json::to_value(&event.agent)?),
        ("message", json::to_value(&event.message)?),
        ("changes", json::to_value(&event.changes)?),
        ("removed", event.removed.clone().into()),
        ("added", event.added.clone().into()),
        ("number", event.number.into()),
        ("event_type", event.event_type.to_string().into()),
        ("origin", event.origin.to_string().into()),
        ("undoes", json::to_value(&event.undoes)?),
        ("redacted", event.redacted.clone().into()),
        ("may_lack_changes", event.may_lack_changes.into()),
    ]))
}
