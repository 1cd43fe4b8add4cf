//! What the styles of an OpenDocument spreadsheet hide: sheets, and parts of dates.

use std::collections::{HashMap, HashSet};

use super::xml::Xml;
use crate::Error;

/// A style may name itself as its parent.
const MOST_PARENTS: usize = 16;

#[derive(Default)]
pub(super) struct Styles {
    /// The names of the styles of hidden sheets.
    pub hiding: HashSet<String>,
    cells: HashMap<String, CellStyle>,
    dates: HashMap<String, DateFormat>,
}

struct CellStyle {
    parent: Option<String>,
    format: Option<String>,
}

#[derive(Clone, Copy)]
pub(super) enum DateFormat {
    Day { shows_time: bool },
    PartOfDay,
}

impl Styles {
    /// Adds the styles up to the sheets. Returns whether there are sheets.
    pub fn read(&mut self, xml: &mut Xml<'_>) -> Result<bool, Error> {
        let mut last_style = String::new();
        while let Some(element) = xml.element()? {
            let name = element.get("name").unwrap_or_default();
            match element.name() {
                "spreadsheet" => return Ok(true),
                "style" => {
                    let style = CellStyle {
                        parent: element.get("parent-style-name"),
                        format: element.get("data-style-name"),
                    };
                    if element.get("family").as_deref() == Some("table-cell") {
                        self.cells.insert(name.clone(), style);
                    }
                    last_style = name;
                }
                "table-properties" if element.get("display").as_deref() == Some("false") => {
                    self.hiding.insert(last_style.clone());
                }
                "date-style" | "time-style" => _ = self.dates.insert(name, date_format(xml)?),
                _ => {}
            }
        }
        Ok(false)
    }

    /// `None` if the cell style `name` has no format for dates. A spreadsheet then shows the whole day.
    pub fn date_format(&self, name: &str) -> Option<DateFormat> {
        let mut style = self.cells.get(name)?;
        for _ in 0..MOST_PARENTS {
            if let Some(format) = &style.format {
                return self.dates.get(format).copied();
            }
            style = self.cells.get(style.parent.as_ref()?)?;
        }
        None
    }
}

/// Reads the parts of the open format.
fn date_format(xml: &mut Xml<'_>) -> Result<DateFormat, Error> {
    let mut missing = vec!["year", "month", "day"];
    let mut shows_time = false;
    while let Some(part) = xml.child()? {
        missing.retain(|name| *name != part.name());
        shows_time |= part.name() == "hours";
        xml.skip()?;
    }
    Ok(if missing.is_empty() {
        DateFormat::Day { shows_time }
    } else {
        DateFormat::PartOfDay
    })
}
