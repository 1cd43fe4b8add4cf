//! Tells an edit from what a spreadsheet makes of a cell that nobody touched, as far as that can be done.

use ocfl_ext_core::date::IsoDate;

use super::rows::Effect;
use super::warnings;
use crate::table::{Cell, Column, Problem, RevisionFormat, Row, Table, may_be_respelled};

/// No language has a shorter word for true or false in its spreadsheets.
const SHORTEST_BOOLEAN: usize = 4;

/// Looks at a `cell` that differs from the `exported` text. What may be a respelling is refused if
/// the export did not protect it, and otherwise gets a warning.
pub(super) fn check(
    table: &Table,
    row: &Row,
    column: &Column,
    cell: &Cell,
    exported: &str,
    effect: &mut Effect,
) {
    let shown = match cell {
        // A workbook keeps text as it was typed.
        Cell::Text(_) if table.is_workbook => return,
        Cell::Text(text) | Cell::Number(text, _) | Cell::Moment { iso: text, .. } => text.clone(),
        Cell::Typed(value) => value.to_plain_text().to_uppercase(),
        Cell::Unreadable(_) => return,
    };
    let was_protected = row
        .revision
        .as_ref()
        .is_some_and(|revision| revision.format == RevisionFormat::R2);
    let is_boolean = matches!(cell, Cell::Typed(_)) || shown == exported.to_uppercase();
    let is_suspect = may_be_respelled(exported) && is_same_number_or_date(exported, &shown);
    let doubt =
        format!("\"{shown}\" may be what a spreadsheet made of the exported \"{exported}\"");
    if (is_boolean && may_be_boolean(exported)) || (is_suspect && !was_protected) {
        let message = format!(
            "{doubt}; make your edits in a new export, as XLSX. If it is meant, empty this row's revision"
        );
        effect
            .problems
            .add(Problem::at(row.number, Some(&column.label), message));
    } else if is_suspect {
        effect
            .warnings
            .push(warnings::of_respelling(row.number, column, &doubt));
    }
}

/// Whether it is a word that some language may use for true or false, such as `wahr`.
fn may_be_boolean(text: &str) -> bool {
    text.chars().count() >= SHORTEST_BOOLEAN
        && text.chars().all(char::is_alphabetic)
        && !["true", "false"].contains(&text)
}

fn is_same_number_or_date(exported: &str, shown: &str) -> bool {
    let digits = |text: &str| text.replace(|c: char| !c.is_ascii_digit(), "");
    if exported.parse::<f64>().is_ok() {
        // Where the point separates thousands, `0.125` is 125.
        let has_thousands = exported
            .split_once('.')
            .is_some_and(|(_, rest)| rest.len() == 3);
        return has_thousands
            && shown.parse::<i64>().map(i64::abs).ok() == digits(exported).parse().ok();
    }
    let is_iso = |text: &str| IsoDate::from_standard(text).is_some();
    if (is_iso(exported) && is_iso(shown)) || has_own_words(shown, exported) {
        return false;
    }
    let mut left = numbers_in(shown);
    for number in numbers_in(exported) {
        let Some(position) = left.iter().position(|other| *other == number) else {
            return false;
        };
        left.swap_remove(position);
    }
    exported.contains(|c: char| c.is_ascii_digit())
}

/// A spreadsheet writes at most one word, a month or a currency, and may shorten or lengthen it.
fn has_own_words(shown: &str, exported: &str) -> bool {
    let exported = words_in(exported);
    match &words_in(shown)[..] {
        [] => false,
        [word] if word == "t" => false,
        [word] => !exported
            .iter()
            .any(|old| old.starts_with(word) || word.starts_with(old)),
        _ => true,
    }
}

fn words_in(text: &str) -> Vec<String> {
    let words = text.split(|c: char| !c.is_alphabetic());
    words
        .filter(|word| !word.is_empty())
        .map(str::to_lowercase)
        .collect()
}

/// Only their last two digits, since a year may lose its century and a day may gain a zero.
fn numbers_in(text: &str) -> Vec<u64> {
    let parts = text.split(|c: char| !c.is_ascii_digit());
    parts
        .filter_map(|part| Some(part.parse::<u64>().ok()? % 100))
        .collect()
}
