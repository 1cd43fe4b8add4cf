//! From YAML nodes to a profile.

mod availability;
mod cardinality;
mod controlled;
mod declarations;
mod property;
mod values;

use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;
use std::sync::Arc;

use serde::Serialize;

use crate::pattern::Patterns;
use crate::problem::Place;
use crate::yaml::{self, Kind, Node};
use crate::{Code, Problem, Profile, Severity, codes, encoding};

/// The largest profile that is read, in bytes.
pub const MAX_BYTES: usize = 8 << 20;

const PROFILE_KEYS: &[&str] = &[
    "m3_version",
    "classes",
    "mappings",
    "properties",
    "profile",
    "contexts",
    "sections",
    "groupings",
];

/// How many names one gathered warning lists.
const MAX_GATHERED_NAMES: usize = 20;

/// A profile, together with everything that is wrong with it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Parsed {
    /// The profile, unless a problem is an error.
    pub profile: Option<Profile>,
    /// The problems, in the order of the file.
    pub problems: Vec<Problem>,
}

impl Profile {
    /// Reads a profile in UTF-8, UTF-16 or Windows-1252, and reports all its problems at once.
    ///
    /// ```
    /// # use houndstooth_m3::Profile;
    /// let parsed = Profile::parse(b"m3_version: 1.0");
    /// assert!(parsed.profile.is_none());
    /// assert_eq!((parsed.problems[0].line, parsed.problems[0].code.id), (1, "M003"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn parse(bytes: &[u8]) -> Parsed {
        let mut reader = Reader::default();
        let mut profile = None;
        match document(bytes, &mut reader.problems) {
            Ok(document) => profile = reader.profile(&document),
            Err(problem) => reader.problems.push(problem),
        }
        let problems = reader.into_problems();
        let is_error = |problem: &Problem| problem.code.severity == Severity::Error;
        if problems.iter().any(is_error) {
            profile = None;
        }
        Parsed { profile, problems }
    }
}

fn document(bytes: &[u8], warnings: &mut Vec<Problem>) -> Result<Rc<Node>, Problem> {
    if bytes.len() > MAX_BYTES {
        return Err(yaml::over_limit(Place::START, "8 MiB"));
    }
    let text = encoding::decode(bytes, warnings)?;
    yaml::parse(&text, warnings)
}

#[derive(Default)]
struct Reader {
    problems: Vec<Problem>,
    /// Warnings that are given once per file: the first place, and the names involved.
    gathered: BTreeMap<(&'static Code, &'static str), (Place, Vec<String>)>,
    /// Each declared mapping, with its IRI if it has one.
    mapping_iris: HashMap<String, Option<Arc<str>>>,
    patterns: Patterns,
}

impl Reader {
    fn report(&mut self, code: &'static Code, node: &Node, message: String) {
        self.problems.push(node.place.problem(code, message));
    }

    /// Reads keys that the specification does not define, whose faults must not refuse a profile.
    fn leniently<T>(&mut self, read: impl FnOnce(&mut Self) -> T) -> T {
        let known = self.problems.len();
        let value = read(self);
        for problem in &mut self.problems[known..] {
            if problem.code == &codes::INVALID_VALUE {
                problem.code = &codes::IGNORED_VALUE;
                problem.message.push_str(", and is ignored");
            }
        }
        value
    }

    /// Adds `name` to the one warning that lists all such names.
    fn gather(&mut self, code: &'static Code, what: &'static str, node: &Node, name: &str) {
        let (place, names) = self
            .gathered
            .entry((code, what))
            .or_insert((node.place, Vec::new()));
        *place = node.place.min(*place);
        let name = format!("{name:.100}");
        if names.contains(&name) {
            return;
        }
        if names.len() < MAX_GATHERED_NAMES {
            names.push(name);
        } else if names.len() == MAX_GATHERED_NAMES {
            names.push("…".to_owned());
        }
    }

    fn into_problems(mut self) -> Vec<Problem> {
        for ((code, what), (place, names)) in self.gathered {
            let message = format!("{what}: {}", names.join(", "));
            self.problems.push(place.problem(code, message));
        }
        // A fault in an anchored node is met again through each of its aliases.
        self.problems.sort();
        self.problems.dedup();
        self.problems
    }

    fn profile(&mut self, document: &Node) -> Option<Profile> {
        self.map(document, "a profile", PROFILE_KEYS)?;
        let m3_version = self.version(document);
        let mut profile = Profile {
            m3_version: String::new(),
            classes: self.classes(document),
            contexts: self.leniently(|reader| reader.contexts(document)),
            sections: self.leniently(|reader| reader.sections(document)),
            groupings: self.leniently(|reader| reader.groupings(document)),
            mappings: self.mappings(document),
            properties: Vec::new(),
        };
        self.add_properties(document, &mut profile);
        profile.m3_version = m3_version?;
        Some(profile)
    }

    fn version(&mut self, document: &Node) -> Option<String> {
        let node = document.get("m3_version");
        let message = match node.map(|node| &node.kind) {
            None => "m3_version is missing".to_owned(),
            Some(Kind::Text {
                text,
                quoted: false,
            }) if text.parse::<f64>().is_ok() => {
                format!("m3_version is the number {text}, but must be a string: quote it")
            }
            Some(Kind::Text { text, .. }) if text.starts_with("1.0") => return Some(text.clone()),
            Some(_) => "m3_version must be a string that starts with 1.0".to_owned(),
        };
        self.report(&codes::VERSION, node.unwrap_or(document), message);
        None
    }
}
