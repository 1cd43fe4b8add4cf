//! Standard error as any thread may use it, and the libraries' notices on it.

use std::collections::{BTreeMap, HashMap};
use std::io::{self, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anstream::AutoStream;
use indicatif::ProgressBar;
use ocfl_ext::ocfl_ext_core::{Miss, StoragePath};
use ocfl_ext::{Finding, Notice, ObjectId, StorageRoot};

use super::findings::{SHOWN, message_and_help};
use super::text::{self, Line, Tone};
use super::wrap;

#[derive(Clone, Default)]
pub struct Stderr(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    progress: Option<ProgressBar>,
    root: Option<StorageRoot>,
    /// For each code, the places that were named. One more than are shown means that others were left out.
    named: BTreeMap<&'static str, Vec<Option<StoragePath>>>,
    /// Kept until the error that they explain is printed.
    misses: HashMap<ObjectId, Miss>,
}

impl Stderr {
    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The display that must make way for what is printed.
    pub fn set_progress(&self, progress: Option<ProgressBar>) {
        self.state().progress = progress;
    }

    /// The root that findings are about.
    pub fn set_root(&self, root: StorageRoot) {
        self.state().root = Some(root);
    }

    /// The finding with the layer that its file comes from, if the root has layers.
    pub fn with_layer(&self, finding: &Finding) -> Finding {
        match &self.state().root {
            Some(root) => root.with_layer(finding.clone()),
            None => finding.clone(),
        }
    }

    pub fn warn(&self, text: &str) {
        self.lines([Line::warning(text)]);
    }

    pub fn lines<L: Into<Line>>(&self, lines: impl IntoIterator<Item = L>) {
        let colour = AutoStream::choice(&io::stderr());
        let text = text::render(lines, colour, wrap::width_of(io::stderr()));
        let write = || {
            // There is nowhere left to report a failure.
            let _ = anstream::stderr().write_all(text.as_bytes());
        };
        match &self.state().progress {
            Some(progress) => progress.suspend(write),
            None => write(),
        }
    }

    pub fn notice(&self, notice: Notice) {
        match notice {
            Notice::Finding(finding) => self.passed_over(&self.with_layer(&finding)),
            Notice::NotFound(miss) => {
                self.state().misses.insert(miss.id.clone(), miss);
            }
            other => self.warn(&other.to_string()),
        }
    }

    pub fn take_miss(&self, id: &ObjectId) -> Option<Miss> {
        self.state().misses.remove(id)
    }

    /// A warning whatever its code, since the command's own answer is not in doubt.
    fn passed_over(&self, finding: &Finding) {
        let code = finding.code();
        let path = finding.path().cloned();
        let mut state = self.state();
        let named = state.named.entry(code.id()).or_default();
        if named.len() as u64 > SHOWN || named.contains(&path) {
            return;
        }
        named.push(path);
        let text = if named.len() as u64 > SHOWN {
            format!(
                ": there is more of this ({}); `ocfl-ext validate --all` shows each",
                code.title()
            )
        } else {
            let object = finding
                .object()
                .map(|id| format!(" {id}:"))
                .unwrap_or_default();
            format!(":{object} {}", message_and_help(finding))
        };
        drop(state);
        self.lines([Line::new(Tone::Warning, format!("warning[{code}]"), text)]);
    }
}
