//! From bytes to a tree of YAML nodes that know their places.
//!
//! An alias shares the node that it names, and is charged its full size, so a tree that passes
//! the limits can be walked without further care.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use granit_parser::{Event, Marker, Parser, ScalarStyle};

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

pub(crate) fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, Problem> {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<_> = bytes
            .chunks_exact(2)
            .map(|pair| unit([pair[0], pair[1]]))
            .collect();
        let text = String::from_utf16(&units)
            .ok()
            .filter(|text| bytes.len().is_multiple_of(2) && !text.contains('\0'));
        text.map(Cow::Owned).ok_or_else(|| {
            Place::START.problem(
                &codes::SYNTAX,
                "the file is neither valid UTF-16 nor UTF-8; save it as UTF-8",
            )
        })
    };
    match bytes {
        [0xff, 0xfe, rest @ ..] | rest @ [1..=0x7f, 0, ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] | rest @ [0, 1..=0x7f, ..] => utf16(rest, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => std::str::from_utf8(rest).map(Cow::Borrowed).map_err(|error| {
            let valid = String::from_utf8_lossy(&rest[..error.valid_up_to()]);
            let place = Place(valid.split('\n').count(), valid.chars().rev().take_while(|c| *c != '\n').count() + 1);
            place.problem(&codes::SYNTAX, "the file is not UTF-8, but may be Windows-1252 or another legacy code page; save it as UTF-8")
        }),
    }
}

struct Open {
    place: Place,
    anchor: usize,
    children: Vec<Rc<Node>>,
}

pub(crate) fn parse(text: &str, warnings: &mut Vec<Problem>) -> Result<Rc<Node>, Problem> {
    let place_of = |marker: &Marker| Place(marker.line(), marker.col() + 1);
    let (mut open, mut anchors, mut document) =
        (Vec::<Open>::new(), HashMap::<usize, Rc<Node>>::new(), None);
    let (mut nodes, mut aliased) = (0, 0);
    for event in Parser::new_from_str(text) {
        let (event, span) = event
            .map_err(|error| place_of(error.marker()).problem(&codes::SYNTAX, error.info()))?;
        let place = place_of(&span.start);
        let over = |limit: &str| {
            Err(place.problem(
                &codes::LIMIT,
                format!("the profile is over the limit of {limit}"),
            ))
        };
        nodes += usize::from(event.is_node());
        let (node, anchor) = match event {
            _ if nodes > MAX_NODES => return over("1,000,000 nodes"),
            Event::SequenceStart { anchor_id, .. } | Event::MappingStart { anchor_id, .. }
                if open.len() < MAX_DEPTH =>
            {
                open.push(Open {
                    place,
                    anchor: anchor_id,
                    children: Vec::new(),
                });
                continue;
            }
            Event::SequenceStart { .. } | Event::MappingStart { .. } => return over("64 levels"),
            Event::SequenceEnd { .. } | Event::MappingEnd { .. } => {
                let Some(Open {
                    place,
                    anchor,
                    children,
                }) = open.pop()
                else {
                    continue;
                };
                let size = 1 + children.iter().map(|child| child.size).sum::<usize>();
                let depth = 1 + children.iter().map(|child| child.depth).max().unwrap_or(0);
                if depth > MAX_DEPTH {
                    return over("64 levels");
                }
                let is_map = matches!(event, Event::MappingEnd { .. });
                let kind = if is_map {
                    Kind::Map(entries(&children, warnings)?)
                } else {
                    Kind::List(children)
                };
                (
                    Rc::new(Node {
                        place,
                        kind,
                        size,
                        depth,
                    }),
                    anchor,
                )
            }
            Event::Scalar {
                value,
                style,
                anchor_id,
                tag,
                ..
            } => {
                let quoted = !matches!(style, ScalarStyle::Plain { .. })
                    || tag.is_some_and(|tag| tag.to_string().ends_with("str"));
                let is_null = !quoted && matches!(&*value, "" | "~" | "null" | "Null" | "NULL");
                let size = 1 + value.len() / 64;
                let kind = if is_null {
                    Kind::Null
                } else {
                    Kind::Text {
                        text: value.into_owned(),
                        quoted,
                    }
                };
                (
                    Rc::new(Node {
                        place,
                        kind,
                        size,
                        depth: 0,
                    }),
                    anchor_id,
                )
            }
            Event::Alias { anchor_id, .. } => {
                let node = anchors.get(&anchor_id).ok_or_else(|| {
                    place.problem(&codes::SYNTAX, "an alias refers to a node that contains it")
                })?;
                aliased += node.size;
                if aliased > MAX_ALIASED_NODES {
                    return over("250,000 nodes from aliases");
                }
                (node.clone(), 0)
            }
            _ => continue,
        };
        if anchor != 0 {
            anchors.insert(anchor, node.clone());
        }
        match open.last_mut() {
            Some(parent) => parent.children.push(node),
            None if node.is_null() => {}
            None if document.is_some() => {
                return Err(node
                    .place
                    .problem(&codes::SYNTAX, "the file has a second YAML document"));
            }
            None => document = Some(node),
        }
    }
    document.ok_or_else(|| Place::START.problem(&codes::SYNTAX, "the file is empty"))
}

/// Pairs keys with values and resolves `<<`. A map's own keys beat merged ones, and earlier merged maps beat later ones.
fn entries(children: &[Rc<Node>], warnings: &mut Vec<Problem>) -> Result<Vec<Entry>, Problem> {
    let is_merge =
        |key: &Node| matches!(&key.kind, Kind::Text { text, quoted: false } if text == "<<");
    let (mut entries, mut positions, mut own) =
        (Vec::<Entry>::new(), HashMap::new(), HashSet::new());
    for pair in children.chunks_exact(2) {
        let (key, value) = (&pair[0], &pair[1]);
        if is_merge(key) {
            for source in value.items() {
                let Kind::Map(merged) = &source.kind else {
                    return Err(key.place.problem(
                        &codes::SYNTAX,
                        "<< must be followed by a mapping or a list of mappings",
                    ));
                };
                for entry in merged {
                    positions.entry(entry.0.text()).or_insert_with(|| {
                        entries.push(entry.clone());
                        entries.len() - 1
                    });
                }
            }
            continue;
        }
        let name = key
            .text()
            .ok_or_else(|| key.place.problem(&codes::SYNTAX, "a key must be text"))?;
        if !own.insert(name) {
            warnings.push(key.place.problem(
                &codes::DUPLICATE_KEY,
                format!("duplicate key \"{name:.200}\": this last one counts"),
            ));
        }
        match *positions.entry(Some(name)).or_insert(entries.len()) {
            position if position < entries.len() => {
                entries[position] = (key.clone(), value.clone())
            }
            _ => entries.push((key.clone(), value.clone())),
        }
    }
    Ok(entries)
}
