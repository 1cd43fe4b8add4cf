//! Breaking lines between words, on a terminal only.

use unicode_width::UnicodeWidthStr;

/// With less room than this beside the indent, the indent gives way.
const LEAST_ROOM: usize = 30;
const SMALL_INDENT: usize = 4;

/// `None` for a file or a pipe.
#[cfg(unix)]
pub fn width_of(stream: impl std::os::fd::AsFd) -> Option<usize> {
    terminal_size::terminal_size_of(stream).map(|(width, _)| width.0.into())
}

/// `None` for a file or a pipe.
#[cfg(windows)]
pub fn width_of(stream: impl std::os::windows::io::AsHandle) -> Option<usize> {
    terminal_size::terminal_size_of(stream).map(|(width, _)| width.0.into())
}

/// Breaks `text`, which starts in column `start`, and indents the lines after the first. A command
/// in backticks stays whole, as does a word that is longer than a line, so that they can be copied.
pub fn wrapped(text: &str, start: usize, indent: usize, width: usize) -> String {
    let indent = if indent + LEAST_ROOM <= width {
        indent
    } else {
        SMALL_INDENT
    };
    let mut lines = String::new();
    let mut column = start;
    for word in words(text) {
        let length = word.trim_end().width();
        // A word that does not fit beside the indent starts further left.
        let margin = if indent + length <= width {
            indent
        } else {
            SMALL_INDENT.min(indent)
        };
        if length > 0 && column + length > width && column > margin {
            lines.truncate(lines.trim_end_matches(' ').len());
            lines.push('\n');
            lines.push_str(&" ".repeat(margin));
            column = margin;
        }
        lines.push_str(word);
        column += word.width();
    }
    lines
}

/// Each with the space after it.
fn words(text: &str) -> impl Iterator<Item = &str> {
    let has_pairs = text.matches('`').count().is_multiple_of(2);
    let mut in_command = false;
    text.split_inclusive(move |c| {
        in_command ^= has_pairs && c == '`';
        c == ' ' && !in_command
    })
}
