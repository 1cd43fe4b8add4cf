//! Finding what a slip was meant to be.

use std::collections::HashMap;
use std::sync::{PoisonError, RwLock};

use ocfl_ext_core::json::KeyPath;

use crate::Definitions;

/// How many answers are kept.
const MOST_SUGGESTIONS: usize = 1000;

/// The answers so far, since one unregistered name tends to stand in many objects.
#[derive(Debug, Default)]
pub(crate) struct Suggestions(RwLock<HashMap<KeyPath, Option<KeyPath>>>);

impl Suggestions {
    pub fn nearest_name(&self, name: &KeyPath, definitions: &Definitions) -> Option<KeyPath> {
        if let Some(known) = self
            .0
            .read()
            .unwrap_or_else(PoisonError::into_inner)
            .get(name)
        {
            return known.clone();
        }
        let registered = definitions.flatten().into_iter().map(|(name, _)| name);
        let suggestion = nearest(&name.to_string(), registered);
        let mut known = self.0.write().unwrap_or_else(PoisonError::into_inner);
        if known.len() == MOST_SUGGESTIONS {
            known.clear();
        }
        known.insert(name.clone(), suggestion.clone());
        suggestion
    }
}

/// The one of `known` that `typed` is most likely a slip for, if any is near enough.
///
/// ```
/// use ocfl_property_registry::nearest;
///
/// assert_eq!(nearest("opne", ["closed", "open"]), Some("open"));
/// assert_eq!(nearest("banana", ["closed", "open"]), None);
/// ```
pub fn nearest<T: ToString>(typed: &str, known: impl IntoIterator<Item = T>) -> Option<T> {
    let typed = comparable(typed);
    let mut candidates = Vec::new();
    for candidate in known {
        let text = comparable(&candidate.to_string());
        let is_shortened = typed.len() >= 4 && text.contains(&typed);
        let most_edits = (typed.len() / 3).max(1);
        // Each character that one has more than the other takes an edit.
        if !is_shortened && text.chars().count().abs_diff(typed.chars().count()) > most_edits {
            continue;
        }
        let distance = strsim::osa_distance(&typed, &text);
        if distance <= most_edits || is_shortened {
            candidates.push((distance, candidate));
        }
    }
    let (_, nearest) = candidates
        .into_iter()
        .min_by_key(|(distance, _)| *distance)?;
    Some(nearest)
}

/// In lower case, and cut short because comparing takes quadratic time.
fn comparable(text: &str) -> String {
    text.to_lowercase().chars().take(200).collect()
}
