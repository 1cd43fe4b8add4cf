//! HTML in which text cannot become markup.

use std::fmt::Display;

use crate::output::printable;

/// The most characters of any one text, which keeps the page small whatever is stored.
const LONGEST: usize = 400;

/// Markup. It is built only from the program's own literals and from escaped text.
#[derive(Default)]
pub struct Html(String);

impl Html {
    pub fn literal(markup: &'static str) -> Self {
        Self(markup.to_owned())
    }

    pub fn text(text: impl Display) -> Self {
        let text = text.to_string();
        let cut = if text.chars().nth(LONGEST).is_some() {
            "… (cut)"
        } else {
            ""
        };
        let text = printable(&format!("{text:.LONGEST$}{cut}")).into_owned();
        Self(
            [
                ('&', "&amp;"),
                ('<', "&lt;"),
                ('>', "&gt;"),
                ('"', "&quot;"),
            ]
            .iter()
            .fold(text, |text, (c, entity)| text.replace(*c, entity)),
        )
    }

    /// Text in which `backticks` mark commands.
    pub fn prose(text: &str) -> Self {
        text.split('`')
            .enumerate()
            .map(|(index, part)| {
                if index % 2 == 1 {
                    Self::text(part).within("code")
                } else {
                    Self::text(part)
                }
            })
            .collect()
    }

    /// Wraps this in an element, given as its start tag without the brackets.
    pub fn within(self, tag: &'static str) -> Self {
        Self(format!(
            "<{tag}>{}</{}>",
            self.0,
            tag.split(' ').next().unwrap_or(tag)
        ))
    }

    /// A bar that fills `part` of `whole`.
    pub fn bar(part: u64, whole: u64, class: &'static str) -> Self {
        let percent = if part == 0 {
            0.0
        } else {
            (100.0 * part as f64 / whole.max(part) as f64).max(0.5)
        };
        Self(format!(
            "<div class=\"track\"><div class=\"{class}\" style=\"width:{percent:.1}%\"></div></div>"
        ))
    }

    pub fn into_string(self) -> String {
        self.0
    }
}

impl FromIterator<Html> for Html {
    fn from_iter<I: IntoIterator<Item = Html>>(parts: I) -> Self {
        Self(parts.into_iter().map(|part| part.0).collect())
    }
}

impl std::ops::Add for Html {
    type Output = Self;

    fn add(self, next: Self) -> Self {
        Self(self.0 + &next.0)
    }
}
