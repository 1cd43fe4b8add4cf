//! What it means that two lines differ.

use std::fmt;

use ocfl_ext_core::ObjectId;
use serde::Serialize;

use super::line::{Cause, Kind, Line};

/// How an object or a registry is here, compared with there. It displays and serializes in lower case.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum State {
    /// It is only here.
    Added,
    /// It has all that it has there, and more versions or events.
    Ahead,
    /// It is only there.
    Missing,
    /// It has fewer versions or events.
    Behind,
    /// It has other properties for the same versions, and no event explains that.
    Changed,
    /// A version or an event was rewritten.
    Diverged,
}

/// An object or a registry that differs.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Difference {
    /// The object; `None` for a registry, the documentation of a format, or the history's document.
    pub id: Option<ObjectId>,
    /// How it is here.
    pub state: State,
    /// What differs. Without an `id`, it starts with the name of the registry or the format.
    pub message: String,
    /// It is ahead, and a redaction has rewritten events that it has there.
    pub redacted: bool,
}

impl State {
    /// Whether ordinary work leads to it.
    pub fn is_growth(self) -> bool {
        matches!(self, Self::Added | Self::Ahead)
    }
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// Both lines are about the same thing.
pub(super) fn lines(here: Option<&Line>, there: Option<&Line>) -> Option<Difference> {
    let line = here.or(there)?;
    let mut redacted = false;
    let (state, mut message) = match (here, there) {
        (Some(_), None) => (State::Added, "it is only here".to_owned()),
        (None, _) => (State::Missing, "it is only there".to_owned()),
        (Some(here), Some(there)) if line.kind == Kind::Format => documentation(here, there)?,
        (Some(here), Some(there)) => {
            let (state, message) = loss(here, there)
                .or_else(|| change(here, there))
                .or_else(|| growth(here, there))?;
            redacted = state == State::Ahead && here.redacted != there.redacted;
            (state, message)
        }
    };
    if redacted {
        message += "; a redaction has rewritten its history";
    }
    let (id, message) = match line.kind {
        Kind::Object => (Some(line.id.as_str().into()), message),
        Kind::Format => (None, format!("the documentation of {}: {message}", line.id)),
        Kind::Document | Kind::Registry => (None, format!("{}: {message}", line.id)),
    };
    Some(Difference {
        id,
        state,
        message,
        redacted,
    })
}

type Verdict = Option<(State, String)>;

fn documentation(here: &Line, there: &Line) -> Verdict {
    let lacking = |one: &Line, other: &Line| {
        other
            .files
            .iter()
            .filter(|file| one.files.binary_search(file).is_err())
            .count()
    };
    match (lacking(here, there), lacking(there, here)) {
        (0, 0) => None,
        (0, more) => Some((State::Ahead, format!("it has {more} more file(s)"))),
        (lost, 0) => Some((State::Behind, format!("it lacks {lost} file(s)"))),
        (lost, _) => Some((
            State::Changed,
            format!("{lost} file(s) were replaced or renamed"),
        )),
    }
}

/// A version or an event that is there, and is not here or not the same.
fn loss(here: &Line, there: &Line) -> Verdict {
    let diverged = |why: String| Some((State::Diverged, why));
    for (number, (ours, theirs)) in (1..).zip(here.versions.iter().zip(&there.versions)) {
        if ours != theirs {
            return diverged(format!("version {number} is another than there"));
        }
    }
    if here.versions.len() == there.versions.len() && here.inventory != there.inventory {
        return diverged("its inventory was rewritten without a new version".to_owned());
    }
    for (number, (ours, theirs)) in (1..).zip(here.events.iter().zip(&there.events)) {
        // Only the side with the later redaction knows what the other's event was.
        let (later, earlier) = if here.events.len() > there.events.len() {
            (here, theirs)
        } else {
            (there, ours)
        };
        let is_redacted = here.redacted != there.redacted
            && !later.broken
            && earlier
                .as_ref()
                .is_some_and(|digest| later.redacted.binary_search(digest).is_ok());
        if ours != theirs && !is_redacted {
            return diverged(format!("event {number} is missing or altered on one side"));
        }
    }
    if here.broken != there.broken {
        let side = if here.broken { "here" } else { "there" };
        return diverged(format!("its chain of events is broken {side}"));
    }
    if here.versions.len() < there.versions.len() || here.events.len() < there.events.len() {
        return Some((State::Behind, counts(here, there)));
    }
    None
}

/// Other content than there, which the new events do not lead to.
fn change(here: &Line, there: &Line) -> Verdict {
    let changed = |why: String| Some((State::Changed, why));
    if here.damaged && !there.damaged {
        return changed("its file is damaged here".to_owned());
    }
    let has_new_events = here.events.len() > there.events.len();
    if is_explained(here, there) && (here.damaged == there.damaged || has_new_events) {
        return None;
    }
    if here.kind == Kind::Registry {
        return changed("it has other definitions, and no event explains that".to_owned());
    }
    for index in 0..there.versions.len() {
        let [ours, theirs] =
            [here, there].map(|line| line.properties.get(index).and_then(Option::as_ref));
        if ours != theirs {
            return changed(format!(
                "version {} has other properties, and no event explains that",
                index + 1
            ));
        }
    }
    // New versions bring new entries, which software without a history may have written.
    let mut new_steps = here.steps.iter().skip(there.events.len());
    if here.versions.len() == there.versions.len()
        || new_steps.any(|step| step.cause == Cause::Outside)
    {
        return changed(
            "its properties file or its sidecar differs, and no event explains that".to_owned(),
        );
    }
    None
}

/// Whether the content there, through the events that are only here, becomes the content here.
fn is_explained(here: &Line, there: &Line) -> bool {
    let mut content = &there.content;
    // The redacted events of a registry lead to redacted definitions.
    if here.kind == Kind::Registry
        && here.redacted != there.redacted
        && !there.unrecorded
        && let Some(last_shared) = here.steps.iter().take(there.events.len()).next_back()
    {
        content = &last_shared.after;
    }
    for step in here.steps.iter().skip(there.events.len()) {
        let follows = match step.cause {
            Cause::Write => step.before == *content,
            Cause::Mending => true,
            Cause::Outside => false,
            Cause::OutsideAddition(first) => {
                step.before == *content && first as usize > there.versions.len()
            }
        };
        if !follows && step.after != *content {
            return false;
        }
        content = &step.after;
    }
    *content == here.content
}

fn growth(here: &Line, there: &Line) -> Verdict {
    let has_grown =
        here.versions.len() > there.versions.len() || here.events.len() > there.events.len();
    if has_grown {
        Some((State::Ahead, counts(here, there)))
    } else if here.content != there.content {
        Some((State::Ahead, "it is being changed".to_owned()))
    } else {
        None
    }
}

fn counts(here: &Line, there: &Line) -> String {
    let mut parts = Vec::new();
    for (noun, ours, theirs) in [
        ("version", here.versions.len(), there.versions.len()),
        ("event", here.events.len(), there.events.len()),
    ] {
        if ours != theirs {
            let ending = if ours == 1 { "" } else { "s" };
            parts.push(format!("{ours} {noun}{ending} here, and {theirs} there"));
        }
    }
    parts.join("; ")
}
