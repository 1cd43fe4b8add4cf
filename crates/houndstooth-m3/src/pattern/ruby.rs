//! From Ruby's syntax to that of the `regex` crate: groups, repeats and anchors.

use super::Unusable;
use super::characters::literal;

pub(super) const TEXT_START: &str = r"\A";
pub(super) const TEXT_END: &str = r"\z";
pub(super) const LINE_START: &str = "(?m:^)";
pub(super) const LINE_END: &str = "(?m:$)";

const MAX_DEPTH: usize = 50;
const CASE_WARNING: &str =
    r"with (?i), Ruby has its own rules for letters like ß and classes like \p{Lu}";

pub(super) struct Translation {
    /// The parts at the top level: each `|`, and each atom with its repeats.
    pub pieces: Vec<String>,
    pub warning: Option<String>,
}

pub(super) fn translate(pattern: &str) -> Result<Translation, Unusable> {
    let mut translator = Translator {
        rest: pattern,
        depth: 0,
        warning: None,
    };
    let pieces = translator.pieces(Options::default())?;
    if !translator.rest.is_empty() {
        return Err(malformed("a ) closes no group"));
    }
    Ok(Translation {
        pieces,
        warning: translator.warning,
    })
}

pub(super) fn malformed(why: &str) -> Unusable {
    Unusable::Malformed(why.to_owned())
}

pub(super) fn unsupported(what: &str) -> Unusable {
    Unusable::Unsupported(format!("{what} cannot be run"))
}

/// What `(?imx)` switches.
#[derive(Clone, Copy, Default)]
struct Options {
    ignores_case: bool,
    dot_matches_line_break: bool,
    ignores_spaces: bool,
}

pub(super) struct Translator<'a> {
    /// The text that is still to be read.
    pub rest: &'a str,
    depth: usize,
    pub warning: Option<String>,
}

impl<'a> Translator<'a> {
    pub fn next(&mut self) -> Option<char> {
        let next = self.rest.chars().next()?;
        self.rest = &self.rest[next.len_utf8()..];
        Some(next)
    }

    /// Skips `start` if it comes next.
    pub fn take(&mut self, start: &str) -> bool {
        let Some(rest) = self.rest.strip_prefix(start) else {
            return false;
        };
        self.rest = rest;
        true
    }

    /// The text before the next `end`. Both are skipped.
    pub fn take_until(&mut self, end: char) -> Result<&'a str, Unusable> {
        let Some((text, rest)) = self.rest.split_once(end) else {
            return Err(Unusable::Malformed(format!("a {end} is missing")));
        };
        self.rest = rest;
        Ok(text)
    }

    /// Reads a group or a class, unless too many are open for the stack.
    pub fn nested(
        &mut self,
        read: impl FnOnce(&mut Self) -> Result<String, Unusable>,
    ) -> Result<String, Unusable> {
        if self.depth == MAX_DEPTH {
            return Err(unsupported("more than 50 levels of brackets"));
        }
        self.depth += 1;
        let text = read(self)?;
        self.depth -= 1;
        Ok(text)
    }

    /// Reads up to the end of the pattern or of the open group.
    fn pieces(&mut self, options: Options) -> Result<Vec<String>, Unusable> {
        let mut pieces = Vec::<String>::new();
        loop {
            self.skip_comments(options)?;
            if let Some(repeat) = self.repeat()? {
                let Some(piece) = pieces.last_mut().filter(|piece| *piece != "|") else {
                    return Err(malformed("a repeat has nothing before it"));
                };
                // A second repeat applies to the first, and must not read as its `?`.
                if piece.ends_with(['*', '+', '?', '}']) {
                    *piece = format!("(?:{piece})");
                }
                piece.push_str(&repeat);
                continue;
            }
            if self.rest.starts_with(')') {
                return Ok(pieces);
            }
            let Some(next) = self.next() else {
                return Ok(pieces);
            };
            let piece = self.atom(next, options)?;
            if options.ignores_case && may_fold_differently(&piece) {
                self.warning = Some(CASE_WARNING.to_owned());
            }
            if piece == LINE_START && pieces.last().is_some_and(|last| last != "|") {
                self.warning = Some("something stands before ^".to_owned());
            }
            pieces.push(piece);
        }
    }

    fn skip_comments(&mut self, options: Options) -> Result<(), Unusable> {
        loop {
            if options.ignores_spaces {
                self.rest = self.rest.trim_ascii_start();
            }
            if self.take("(?#") {
                self.take_until(')')?;
            } else if options.ignores_spaces && self.take("#") {
                self.rest = self.rest.split_once('\n').unwrap_or_default().1;
            } else {
                return Ok(());
            }
        }
    }

    /// The repeat that comes next. Whether it is lazy does not change which values match.
    fn repeat(&mut self) -> Result<Option<String>, Unusable> {
        for sign in ["*", "+", "?"] {
            if self.take(sign) {
                if self.take("+") {
                    return Err(unsupported("a possessive repeat"));
                }
                self.take("?");
                return Ok(Some(sign.to_owned()));
            }
        }
        // Braces around anything but counts are plain text.
        let Some((counts, rest)) = self
            .rest
            .strip_prefix('{')
            .and_then(|text| text.split_once('}'))
        else {
            return Ok(None);
        };
        let digits = counts.replacen(',', "", 1);
        if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
            return Ok(None);
        }
        self.rest = rest;
        // After a single count, `?` makes the whole optional.
        if counts.contains(',') {
            self.take("?");
        }
        let zero = if counts.starts_with(',') { "0" } else { "" };
        Ok(Some(format!("{{{zero}{counts}}}")))
    }

    fn atom(&mut self, first: char, options: Options) -> Result<String, Unusable> {
        Ok(match first {
            '|' => "|".to_owned(),
            '^' => LINE_START.to_owned(),
            '$' => LINE_END.to_owned(),
            '.' if options.dot_matches_line_break => r"[\s\S]".to_owned(),
            '.' => ".".to_owned(),
            '(' => self.nested(|translator| translator.group(options))?,
            '[' => self.nested(Self::class)?,
            '\\' => match self.anchor()? {
                Some(anchor) => anchor.to_owned(),
                None => self.escape()?.alone(),
            },
            other => literal(other),
        })
    }

    /// After a backslash, the escapes that have their meaning only outside a class.
    fn anchor(&mut self) -> Result<Option<&'static str>, Unusable> {
        let anchor = match self.rest.chars().next() {
            Some('A' | 'G') => TEXT_START,
            Some('z') => TEXT_END,
            Some('Z') => {
                if !matches!(self.rest[1..].chars().next(), None | Some(')' | '|')) {
                    self.warning = Some(r"something follows \Z".to_owned());
                }
                r"(?:\n?\z)"
            }
            Some('b') => r"\b",
            Some('B') => r"\B",
            Some('K') => "(?:)",
            Some('R') => r"(?:\r\n|[\n-\r\u0085\u2028\u2029])",
            Some('1'..='9' | 'k' | 'g') => return Err(unsupported("a back-reference")),
            Some('X') => return Err(unsupported(r"\X")),
            _ => return Ok(None),
        };
        self.next();
        Ok(Some(anchor))
    }

    /// Reads what follows a `(`.
    fn group(&mut self, outer: Options) -> Result<String, Unusable> {
        if ["?=", "?!", "?<=", "?<!"]
            .iter()
            .any(|start| self.take(start))
        {
            return Err(unsupported("look-around"));
        }
        if ["?>", "?~", "?("].iter().any(|start| self.take(start)) {
            return Err(unsupported("an atomic, absent or conditional group"));
        }
        let mut options = outer;
        let mut has_own_end = true;
        if self.take("?<") {
            self.take_until('>')?;
        } else if self.take("?'") {
            self.take_until('\'')?;
        } else if self.take("?") {
            options = self.options(outer)?;
            // `(?i)` holds to the end of the group around it, and takes in later alternatives.
            has_own_end = self.next() == Some(':');
        }
        let inner = self.pieces(options)?.concat();
        if has_own_end && !self.take(")") {
            return Err(malformed("a ( is not closed"));
        }
        let flag = match (outer.ignores_case, options.ignores_case) {
            (false, true) => "i",
            (true, false) => "-i",
            _ => "",
        };
        Ok(format!("(?{flag}:{inner})"))
    }

    /// Reads letters up to a `:` or a `)`.
    fn options(&mut self, mut options: Options) -> Result<Options, Unusable> {
        let mut is_on = true;
        while !self.rest.starts_with([':', ')']) {
            match self.next() {
                Some('-') => is_on = false,
                Some('i') => options.ignores_case = is_on,
                Some('m') => options.dot_matches_line_break = is_on,
                Some('x') => options.ignores_spaces = is_on,
                Some('a' | 'd' | 'u') if is_on => return Err(unsupported("(?a), (?d) or (?u)")),
                _ => return Err(malformed("a (? is followed by an unknown option")),
            }
        }
        Ok(options)
    }
}

fn may_fold_differently(piece: &str) -> bool {
    let becomes_several = |c: char| c.to_uppercase().len() > 1 || c.to_lowercase().len() > 1;
    let classes_of_one_case = [r"\p{Lu", r"\p{Ll", r"\p{Lt", r"\p{Upper", r"\p{Lower"];
    piece.contains(becomes_several)
        || classes_of_one_case
            .iter()
            .any(|class| piece.contains(class))
}
