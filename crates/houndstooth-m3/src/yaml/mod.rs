//! From text to a tree of YAML nodes that know their places.
//!
//! An alias shares the node that it names, and is charged its full size, so a tree that passes
//! the limits can be walked without further care.

mod merge;
mod spaces;

use std::collections::HashMap;
use std::rc::Rc;

use granit_parser::{Event, Marker, Parser, ScalarStyle};

use self::spaces::FalseSpaces;
use crate::problem::Place;
use crate::{Problem, codes};

const MAX_DEPTH: usize = 64;
const MAX_NODES: usize = 1_000_000;
const MAX_ALIASED_NODES: usize = 250_000;

pub(crate) type Entry = (Rc<Node>, Rc<Node>);

pub(crate) struct Node {
    pub place: Place,
    pub kind: Kind,
    /// The number of nodes with aliases expanded; long text counts as several.
    size: usize,
    depth: usize,
}

pub(crate) enum Kind {
    Null,
    /// Any other scalar, as it was written: `no` and `007` stay text.
    Text {
        text: String,
        quoted: bool,
    },
    List(Vec<Rc<Node>>),
    Map(Vec<Entry>),
}

impl Node {
    pub fn text(&self) -> Option<&str> {
        if let Kind::Text { text, .. } = &self.kind {
            Some(text)
        } else {
            None
        }
    }

    pub fn is_null(&self) -> bool {
        matches!(self.kind, Kind::Null)
    }

    /// The keys, as nodes and as text, with their values; none unless this is a map.
    pub fn entries(&self) -> impl Iterator<Item = (&Node, &str, &Node)> {
        let entries = if let Kind::Map(entries) = &self.kind {
            entries.as_slice()
        } else {
            &[]
        };
        entries
            .iter()
            .map(|(key, value)| (&**key, key.text().unwrap_or_default(), &**value))
    }

    /// The value of `key`, unless it is absent or null.
    pub fn get(&self, key: &str) -> Option<&Node> {
        self.entries()
            .find(|(_, name, value)| *name == key && !value.is_null())
            .map(|(_, _, value)| value)
    }

    /// The items of a list that are not null; anything else counts as a list of itself.
    pub fn items(&self) -> Vec<&Node> {
        let items = if let Kind::List(items) = &self.kind {
            items.iter().map(|item| &**item).collect()
        } else {
            vec![self]
        };
        items.into_iter().filter(|item| !item.is_null()).collect()
    }
}

/// The id that the parser gives a node without an anchor.
const NO_ANCHOR: usize = 0;

/// A list or a map whose end has not come yet.
struct Open {
    place: Place,
    anchor: usize,
    children: Vec<Rc<Node>>,
}

/// Builds the tree from the parser's events.
#[derive(Default)]
struct Builder {
    /// The innermost is last.
    open: Vec<Open>,
    anchors: HashMap<usize, Rc<Node>>,
    document: Option<Rc<Node>>,
    nodes: usize,
    aliased_nodes: usize,
}

pub(crate) fn parse(text: &str, warnings: &mut Vec<Problem>) -> Result<Rc<Node>, Problem> {
    let mut builder = Builder::default();
    let mut false_spaces = FalseSpaces::of(text);
    for event in Parser::new_from_str(text) {
        let (event, span) = event.map_err(|error| {
            let place = place_of(error.marker());
            false_spaces.cause_of(place.problem(&codes::SYNTAX, error.info()))
        })?;
        let place = place_of(&span.start);
        match event {
            Event::Scalar {
                style: ScalarStyle::Plain { .. },
                ..
            } => {
                false_spaces.refuse_before(place_of(&span.end))?;
            }
            Event::Scalar { .. } => false_spaces.allow_before(place_of(&span.end)),
            _ => {}
        }
        builder.event(event, place, warnings)?;
    }
    builder
        .document
        .ok_or_else(|| Place::START.problem(&codes::SYNTAX, "the file is empty"))
}

impl Builder {
    fn event(
        &mut self,
        event: Event<'_>,
        place: Place,
        warnings: &mut Vec<Problem>,
    ) -> Result<(), Problem> {
        if event.is_node() {
            self.nodes += 1;
        }
        if self.nodes > MAX_NODES {
            return Err(over_limit(place, "1,000,000 nodes"));
        }
        match event {
            Event::SequenceStart { anchor_id, .. } | Event::MappingStart { anchor_id, .. } => {
                self.start(place, anchor_id)
            }
            Event::SequenceEnd { .. } => self.end(place, |children| Ok(Kind::List(children))),
            Event::MappingEnd { .. } => self.end(place, |children| {
                merge::entries(&children, warnings).map(Kind::Map)
            }),
            Event::Scalar {
                value,
                style,
                anchor_id,
                tag,
                ..
            } => {
                let quoted = !matches!(style, ScalarStyle::Plain { .. })
                    || tag.is_some_and(|tag| tag.to_string().ends_with("str"));
                let size = 1 + value.len() / 64;
                let kind = match &*value {
                    "" | "~" | "null" | "Null" | "NULL" if !quoted => Kind::Null,
                    _ => Kind::Text {
                        text: value.into_owned(),
                        quoted,
                    },
                };
                let node = Node {
                    place,
                    kind,
                    size,
                    depth: 0,
                };
                self.attach(Rc::new(node), anchor_id)
            }
            Event::Alias { anchor_id, .. } => self.alias(place, anchor_id),
            _ => Ok(()),
        }
    }

    fn start(&mut self, place: Place, anchor: usize) -> Result<(), Problem> {
        if self.open.len() >= MAX_DEPTH {
            return Err(over_limit(place, "64 levels"));
        }
        self.open.push(Open {
            place,
            anchor,
            children: Vec::new(),
        });
        Ok(())
    }

    fn end(
        &mut self,
        place: Place,
        to_kind: impl FnOnce(Vec<Rc<Node>>) -> Result<Kind, Problem>,
    ) -> Result<(), Problem> {
        let Some(open) = self.open.pop() else {
            return Ok(());
        };
        let children = open.children;
        let size = 1 + children.iter().map(|child| child.size).sum::<usize>();
        let depth = 1 + children.iter().map(|child| child.depth).max().unwrap_or(0);
        // Aliases can make a tree deeper than its text.
        if depth > MAX_DEPTH {
            return Err(over_limit(place, "64 levels"));
        }
        let node = Node {
            place: open.place,
            kind: to_kind(children)?,
            size,
            depth,
        };
        self.attach(Rc::new(node), open.anchor)
    }

    fn alias(&mut self, place: Place, anchor: usize) -> Result<(), Problem> {
        let Some(node) = self.anchors.get(&anchor) else {
            let message = "an alias refers to a node that contains it";
            return Err(place.problem(&codes::SYNTAX, message));
        };
        self.aliased_nodes += node.size;
        if self.aliased_nodes > MAX_ALIASED_NODES {
            return Err(over_limit(place, "250,000 nodes from aliases"));
        }
        self.attach(node.clone(), NO_ANCHOR)
    }

    /// Gives a finished node to its parent, or makes it the document.
    fn attach(&mut self, node: Rc<Node>, anchor: usize) -> Result<(), Problem> {
        if anchor != NO_ANCHOR {
            self.anchors.insert(anchor, node.clone());
        }
        if let Some(parent) = self.open.last_mut() {
            parent.children.push(node);
        } else if !node.is_null() {
            if self.document.is_some() {
                let message = "the file has a second YAML document";
                return Err(node.place.problem(&codes::SYNTAX, message));
            }
            self.document = Some(node);
        }
        Ok(())
    }
}

fn place_of(marker: &Marker) -> Place {
    Place {
        line: marker.line(),
        column: marker.col() + 1,
    }
}

pub(crate) fn over_limit(place: Place, limit: &str) -> Problem {
    let message = format!("the profile is over the limit of {limit}");
    place.problem(&codes::LIMIT, message)
}
