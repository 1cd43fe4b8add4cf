//! HTML in which text cannot become markup.

use std::fmt::Display;

use crate::printable;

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
        let mut text = text.to_string();
        if let Some((end, _)) = text.char_indices().nth(LONGEST) {
            text.replace_range(end.., "… (cut)");
        }
        let escaped = printable(&text)
            .replace('&', "&amp;")
            .replace('<', "&lt;")
            .replace('>', "&gt;")
            .replace('"', "&quot;");
        Self(escaped)
    }

    /// Text in which `backticks` mark commands.
    pub fn prose(text: &str) -> Self {
        let mut html = Self::default();
        for (index, part) in text.split('`').enumerate() {
            let is_command = index % 2 == 1;
            html += if is_command {
                Self::text(part).within("code")
            } else {
                Self::text(part)
            };
        }
        html
    }

    pub fn section(title: &str, content: Self) -> Self {
        Self::literal("\n") + (Self::text(title).within("h2") + content).within("section")
    }

    /// A paragraph in smaller type.
    pub fn aside(text: &str) -> Self {
        Self::prose(text).within("p class=\"aside\"")
    }

    /// Wraps this in an element, given as its start tag without the brackets.
    pub fn within(self, tag: &'static str) -> Self {
        let name = tag.split(' ').next().unwrap_or(tag);
        Self(format!("<{tag}>{}</{name}>", self.0))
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

impl std::ops::AddAssign for Html {
    fn add_assign(&mut self, next: Self) {
        self.0 += &next.0;
    }
}
