//! XML as a stream of elements, whatever their prefixes.

use std::io::{BufRead, Read, Take};

use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesRef, BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::unreadable;
use crate::Error;

/// The longest tag or text. A cell of Excel's holds 32,767 characters.
const LONGEST: usize = 4 << 20;
/// The parser remembers each open element.
const DEEPEST: usize = 256;

pub(super) struct Xml<'a> {
    reader: Reader<Take<Box<dyn BufRead + 'a>>>,
    buffer: Vec<u8>,
    depth: usize,
}

pub(super) enum Item {
    Start(Element),
    Text(String),
    End,
}

pub(super) struct Element(BytesStart<'static>);

impl Element {
    pub fn name(&self) -> &str {
        self.0.local_name().into_inner()
    }

    /// The value of the last attribute with this name.
    pub fn get(&self, name: &str) -> Option<String> {
        let mut attributes = self.0.attributes();
        let all = attributes.with_checks(false).map_while(Result::ok);
        let found = all.filter(|one| one.key.local_name().into_inner() == name);
        let value = found.last()?.normalized_value(XmlVersion::Implicit1_0);
        Some(value.ok()?.into_owned())
    }

    pub fn number(&self, name: &str) -> Option<usize> {
        self.get(name)?.trim().parse().ok()
    }

    pub fn is_set(&self, name: &str) -> bool {
        matches!(self.get(name).as_deref(), Some("1" | "true"))
    }
}

impl<'a> Xml<'a> {
    pub fn new(source: Box<dyn BufRead + 'a>) -> Self {
        let mut reader = Reader::from_reader(source.take(0));
        reader.config_mut().expand_empty_elements = true;
        Self {
            reader,
            buffer: Vec::new(),
            depth: 0,
        }
    }

    /// `None` at the end of the document.
    pub fn item(&mut self) -> Result<Option<Item>, Error> {
        loop {
            self.buffer.clear();
            self.reader.get_mut().set_limit(LONGEST as u64);
            let event = self.reader.read_event_into(&mut self.buffer);
            if self.reader.get_ref().limit() == 0 {
                return Err(too_long());
            }
            return Ok(Some(match event.map_err(unreadable)? {
                Event::Start(_) if self.depth == DEEPEST => {
                    return Err(unreadable("it is nested too deeply"));
                }
                Event::Start(start) => {
                    self.depth += 1;
                    Item::Start(Element(start.into_owned()))
                }
                Event::End(_) => {
                    self.depth = self.depth.saturating_sub(1);
                    Item::End
                }
                Event::Text(text) => Item::Text(text.xml10_content().into_owned()),
                Event::CData(text) => Item::Text(text.xml10_content().into_owned()),
                Event::GeneralRef(reference) => Item::Text(resolved(&reference)?),
                Event::Eof if self.depth > 0 => return Err(unreadable("it is cut short")),
                Event::Eof => return Ok(None),
                _ => continue,
            }));
        }
    }

    /// The next element, at whatever depth.
    pub fn element(&mut self) -> Result<Option<Element>, Error> {
        while let Some(item) = self.item()? {
            if let Item::Start(element) = item {
                return Ok(Some(element));
            }
        }
        Ok(None)
    }

    /// The next element within the open one, or `None` as that ends. It must be read to its own end.
    pub fn child(&mut self) -> Result<Option<Element>, Error> {
        loop {
            match self.item()? {
                Some(Item::Start(element)) => return Ok(Some(element)),
                Some(Item::Text(_)) => {}
                Some(Item::End) | None => return Ok(None),
            }
        }
    }

    /// Reads to the end of the open element.
    pub fn skip(&mut self) -> Result<(), Error> {
        let depth = self.depth;
        while self.depth >= depth && self.item()?.is_some() {}
        Ok(())
    }

    /// Reads to the end of the open element, and returns the text in it.
    pub fn text(&mut self) -> Result<String, Error> {
        let depth = self.depth;
        let mut text = String::new();
        while self.depth >= depth
            && let Some(item) = self.item()?
        {
            if let Item::Text(part) = item {
                append(&mut text, &part)?;
            }
        }
        Ok(text)
    }
}

/// Adds to the text of one cell.
pub(super) fn append(text: &mut String, part: &str) -> Result<(), Error> {
    if text.len() + part.len() > LONGEST {
        return Err(too_long());
    }
    text.push_str(part);
    Ok(())
}

fn too_long() -> Error {
    Error::File(
        "a cell is over the limit of 4 MiB; shorten it, or save the table as CSV".to_owned(),
    )
}

fn resolved(reference: &BytesRef<'_>) -> Result<String, Error> {
    if let Some(c) = reference.resolve_char_ref().map_err(unreadable)? {
        return Ok(c.to_string());
    }
    match resolve_predefined_entity(&reference.xml10_content()) {
        Some(text) => Ok(text.to_owned()),
        None => Err(unreadable("it uses an entity of its own")),
    }
}
