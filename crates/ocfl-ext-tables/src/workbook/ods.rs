//! OpenDocument spreadsheets. Each cell has the text that it shows beside its value.

use std::collections::HashSet;

use super::format::{self, NO_DAY, SHOWN_OTHERWISE};
use super::iso_date;
use super::package::Package;
use super::xml::{Element, Item, Xml, append};
use super::{Allowance, ERROR_VALUE, NO_RESULT, entry, unreadable};
use super::{Merged, Sheet, SheetRow, Visibility, Visitor};
use crate::Entry;
use crate::{Cell, DecimalMark, Error, MIDNIGHT, NumberDisplay};

pub(super) const CONTENT: &str = "content.xml";

pub(super) fn read(
    package: &mut Package<'_>,
    sheets: &mut impl Visitor,
    allowance: &mut Allowance,
) -> Result<(), Error> {
    let mut xml = package.xml(CONTENT)?;
    let mut style = None;
    let mut hiding_styles = HashSet::new();
    while let Some(element) = xml.element()? {
        match element.name() {
            "spreadsheet" => return read_sheets(&mut xml, sheets, allowance, &hiding_styles),
            "style" => style = element.get("name"),
            "table-properties" if element.get("display").as_deref() == Some("false") => {
                hiding_styles.extend(style.take());
            }
            _ => {}
        }
    }
    Err(unreadable("it has no spreadsheet"))
}

fn read_sheets(
    xml: &mut Xml<'_>,
    sheets: &mut impl Visitor,
    allowance: &mut Allowance,
    hiding_styles: &HashSet<String>,
) -> Result<(), Error> {
    while let Some(element) = xml.child()? {
        let style = element.get("style-name").unwrap_or_default();
        let visibility = Visibility::hidden_if(hiding_styles.contains(&style));
        if element.name() == "table"
            && let Some(mut sheet) =
                sheets.begin(element.get("name").unwrap_or_default(), visibility)
        {
            let mut reader = Reader {
                sheet: &mut sheet,
                allowance,
                row: 1,
                column: 0,
            };
            reader.rows_and_columns(xml)?;
            sheets.end(sheet)?;
        } else {
            xml.skip()?;
        }
    }
    Ok(())
}

struct Reader<'a> {
    sheet: &'a mut dyn Sheet,
    allowance: &'a mut Allowance,
    /// The number of the next row.
    row: usize,
    /// The position of the next column to be described.
    column: usize,
}

/// The value of an attribute that counts rows, columns or spaces.
fn count(element: &Element, name: &str) -> usize {
    element.number(name).unwrap_or(1).clamp(1, 1 << 24)
}

fn visibility(element: &Element) -> Visibility {
    Visibility::hidden_if(element.get("visibility").is_some_and(|it| it != "visible"))
}

impl Reader<'_> {
    fn rows_and_columns(&mut self, xml: &mut Xml<'_>) -> Result<(), Error> {
        while let Some(element) = xml.child()? {
            match element.name() {
                "table-column" => {
                    let first = self.column;
                    self.column += count(&element, "number-columns-repeated");
                    if visibility(&element) == Visibility::Hidden {
                        self.sheet.hide_columns(first..=self.column - 1);
                    }
                    xml.skip()?;
                }
                "table-row" => self.row(xml, &element)?,
                // Groups of rows or of columns.
                name if name.starts_with("table-") => self.rows_and_columns(xml)?,
                _ => xml.skip()?,
            }
        }
        Ok(())
    }

    fn row(&mut self, xml: &mut Xml<'_>, element: &Element) -> Result<(), Error> {
        let entries = self.entries(xml)?;
        let first = self.row;
        self.row += count(element, "number-rows-repeated");
        if entries.is_empty() {
            return Ok(());
        }
        for number in first..self.row {
            if number > first {
                for entry in &entries {
                    self.allowance.spend_on(&entry.cell, &[])?;
                }
            }
            self.sheet.add(SheetRow {
                number,
                entries: entries.clone(),
                visibility: visibility(element),
            })?;
        }
        Ok(())
    }

    fn entries(&mut self, xml: &mut Xml<'_>) -> Result<Vec<Entry>, Error> {
        let mut entries = Vec::new();
        let mut position = 0;
        while let Some(element) = xml.child()? {
            let height = count(&element, "number-rows-spanned");
            let width = count(&element, "number-columns-spanned");
            if height > 1 || width > 1 {
                self.sheet.merge(Merged {
                    rows: self.row..=self.row + height - 1,
                    columns: position..=position + width - 1,
                });
            }
            let shown = shown_text(xml)?;
            // Spaces are counted and not spelled out, so a cell may be far longer than its XML.
            self.allowance.spend(shown.len() as u64)?;
            let first = position;
            position += count(&element, "number-columns-repeated");
            if let Some(found) = entry(first, cell(&element, shown)) {
                for position in first..position {
                    self.allowance.spend_on(&found.cell, &entries)?;
                    entries.push(Entry {
                        position,
                        ..found.clone()
                    });
                }
            }
        }
        Ok(entries)
    }
}

/// The paragraphs of the open cell, without its comment.
fn shown_text(xml: &mut Xml<'_>) -> Result<String, Error> {
    let mut text = String::new();
    let mut line_break = "";
    while let Some(child) = xml.child()? {
        if child.name() == "p" {
            append(&mut text, line_break)?;
            line_break = "\n";
            append_content(xml, &mut text)?;
        } else {
            xml.skip()?;
        }
    }
    Ok(text)
}

fn append_content(xml: &mut Xml<'_>, text: &mut String) -> Result<(), Error> {
    loop {
        let element = match xml.item()? {
            Some(Item::Start(element)) => element,
            Some(Item::Text(part)) => {
                append(text, &part)?;
                continue;
            }
            Some(Item::End) | None => return Ok(()),
        };
        match element.name() {
            "s" => append(text, &" ".repeat(count(&element, "c")))?,
            "tab" => append(text, "\t")?,
            "line-break" => append(text, "\n")?,
            _ => {}
        }
        if element.name() == "annotation" {
            xml.skip()?;
        } else {
            append_content(xml, text)?;
        }
    }
}

fn cell(element: &Element, shown: String) -> Cell {
    let stated = |name| element.get(name).unwrap_or_default();
    match stated("value-type").as_str() {
        "" if element.get("formula").is_some() && shown.is_empty() => Cell::unreadable(NO_RESULT),
        // LibreOffice stores the formula TRUE() as a number.
        "float" if shown == "TRUE" || shown == "FALSE" => Cell::Boolean(shown == "TRUE"),
        "float" | "currency" => match stated("value").parse::<f64>() {
            Ok(value) if value.is_finite() => number(value, shown),
            _ => Cell::unreadable(NO_RESULT),
        },
        "percentage" => Cell::unreadable(SHOWN_OTHERWISE),
        "date" => moment(stated("date-value"), &shown),
        "time" => Cell::unreadable(NO_DAY),
        "boolean" => Cell::Boolean(element.is_set("boolean-value")),
        "error" => Cell::unreadable(ERROR_VALUE),
        _ => match element.get("string-value") {
            Some(text) if shown.is_empty() => Cell::Text(text),
            _ => Cell::Text(shown),
        },
    }
}

fn number(value: f64, shown: String) -> Cell {
    let digits = format::digits(value);
    if shown.is_empty() || shown.replace(',', ".") == digits {
        return Cell::Number(digits, NumberDisplay::Plain);
    }
    if shown.bytes().all(|byte| byte.is_ascii_digit()) && shown.trim_start_matches('0') == digits {
        return Cell::Number(digits, NumberDisplay::Padded(shown));
    }
    let bare = shown.trim_matches(|c: char| !c.is_ascii_digit());
    if value == 0.0 && bare.is_empty() && shown.contains('-') {
        return Cell::Number(digits, NumberDisplay::Decorated);
    }
    for mark in [DecimalMark::Point, DecimalMark::Comma] {
        let read = mark.read(bare).and_then(|plain| plain.parse().ok());
        if read.map(format::digits).as_deref() == Some(digits.trim_start_matches('-')) {
            return Cell::Number(digits, NumberDisplay::Decorated);
        }
    }
    Cell::unreadable(SHOWN_OTHERWISE)
}

fn moment(value: String, shown: &str) -> Cell {
    let (before_minutes, shows_time) = match shown.split_once(':') {
        Some((before, _)) => (before.trim_end_matches(|c: char| c.is_ascii_digit()), true),
        None => (shown, false),
    };
    let parts = before_minutes.split(|c: char| !c.is_ascii_alphanumeric());
    let shows_day = shown.is_empty()
        || iso_date(shown).is_some()
        || parts.filter(|part| !part.is_empty()).count() >= 3;
    match iso_date(&value).map(|date| date.time()) {
        Some(Some(_)) if shows_day => Cell::Moment {
            iso: value,
            shows_time,
        },
        Some(None) if shows_day => Cell::Moment {
            iso: value + MIDNIGHT,
            shows_time,
        },
        _ => Cell::unreadable(NO_DAY),
    }
}
