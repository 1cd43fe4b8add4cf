//! OpenDocument spreadsheets. Each cell has the text that it shows beside its value.

use super::format::{self, NO_DAY, SHOWN_OTHERWISE};
use super::ods_styles::{DateFormat, Styles};
use super::package::Package;
use super::xml::{Element, Item, Xml, append};
use super::{Allowance, ERROR_VALUE, NO_RESULT, entry, moment, unreadable};
use super::{Merged, Sheet, SheetRow, Visibility, Visitor};
use crate::Entry;
use crate::{Cell, DecimalMark, Error, MAX_COLUMNS, NumberDisplay};

pub(super) const CONTENT: &str = "content.xml";
const STYLES: &str = "styles.xml";

pub(super) fn read(
    package: &mut Package<'_>,
    sheets: &mut impl Visitor,
    allowance: &mut Allowance,
) -> Result<(), Error> {
    let mut styles = Styles::default();
    if package.has(STYLES) {
        styles.read(&mut package.xml(STYLES)?)?;
    }
    let mut xml = package.xml(CONTENT)?;
    if !styles.read(&mut xml)? {
        return Err(unreadable("it has no spreadsheet"));
    }
    read_sheets(&mut xml, sheets, allowance, &styles)
}

fn read_sheets(
    xml: &mut Xml<'_>,
    sheets: &mut impl Visitor,
    allowance: &mut Allowance,
    styles: &Styles,
) -> Result<(), Error> {
    while let Some(element) = xml.child()? {
        let style = element.get("style-name").unwrap_or_default();
        let visibility = Visibility::hidden_if(styles.hiding.contains(&style));
        if element.name() == "table"
            && let Some(mut sheet) =
                sheets.begin(element.get("name").unwrap_or_default(), visibility)
        {
            let mut reader = Reader {
                sheet: &mut sheet,
                allowance,
                styles,
                column_formats: Vec::new(),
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
    styles: &'a Styles,
    /// By position, for the cells that name no style.
    column_formats: Vec<Option<DateFormat>>,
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
                    let style = element.get("default-cell-style-name").unwrap_or_default();
                    let format = self.styles.date_format(&style);
                    self.column_formats
                        .resize(self.column.min(MAX_COLUMNS), format);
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
        let entries = self.entries(xml, element)?;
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

    fn entries(&mut self, xml: &mut Xml<'_>, row: &Element) -> Result<Vec<Entry>, Error> {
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
            self.allowance
                .spend(shown.as_ref().map_or(0, String::len) as u64)?;
            let first = position;
            position += count(&element, "number-columns-repeated");
            for position in first..position {
                let date_format = || self.date_format(&element, row, position);
                let Some(found) = entry(position, cell(&element, shown.clone(), date_format))
                else {
                    break;
                };
                self.allowance.spend_on(&found.cell, &entries)?;
                entries.push(found);
            }
        }
        Ok(entries)
    }

    fn date_format(&self, cell: &Element, row: &Element, position: usize) -> Option<DateFormat> {
        match cell
            .get("style-name")
            .or(row.get("default-cell-style-name"))
        {
            Some(style) => self.styles.date_format(&style),
            None => *self.column_formats.get(position)?,
        }
    }
}

/// The paragraphs of the open cell, without its comment; `None` if it has none.
fn shown_text(xml: &mut Xml<'_>) -> Result<Option<String>, Error> {
    let mut shown = None;
    while let Some(child) = xml.child()? {
        if child.name() != "p" {
            xml.skip()?;
            continue;
        }
        if let Some(text) = &mut shown {
            append(text, "\n")?;
        }
        append_content(xml, shown.get_or_insert_default())?;
    }
    Ok(shown)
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

fn cell(
    element: &Element,
    shown: Option<String>,
    date_format: impl Fn() -> Option<DateFormat>,
) -> Cell {
    // A formula that gives empty text has an empty paragraph.
    let is_uncalculated = shown.is_none() && element.get("formula").is_some();
    let shown = shown.unwrap_or_default();
    let stated = |name| element.get(name).unwrap_or_default();
    match stated("value-type").as_str() {
        "" if is_uncalculated => Cell::unreadable(NO_RESULT),
        // LibreOffice stores the formula TRUE() as a number.
        "float" if shown == "TRUE" || shown == "FALSE" => Cell::Boolean(shown == "TRUE"),
        "float" | "currency" => match stated("value").parse::<f64>() {
            Ok(value) if value.is_finite() => number(value, shown),
            _ => Cell::unreadable(NO_RESULT),
        },
        "percentage" => Cell::unreadable(SHOWN_OTHERWISE),
        "date" => match date_format() {
            Some(DateFormat::Day { shows_time }) => moment(stated("date-value"), shows_time),
            Some(DateFormat::PartOfDay) => Cell::unreadable(NO_DAY),
            None => moment(stated("date-value"), shown.contains(':')),
        },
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
