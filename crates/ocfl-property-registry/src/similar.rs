//! Finding what a slip was meant to be.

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
        let distance = strsim::osa_distance(&typed, &text);
        let is_misspelt = distance <= (typed.len() / 3).max(1);
        let is_shortened = typed.len() >= 4 && text.contains(&typed);
        if is_misspelt || is_shortened {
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
