//! Excel's workbooks since 2007 (ECMA-376).

use std::collections::HashMap;

use super::format::{Epoch, Format};
use super::package::Package;
use super::xml::{Element, Xml, append};
use super::{Allowance, ERROR_VALUE, MAX_BYTES, NO_RESULT, entry, unreadable, unsupported};
use super::{Merged, Sheet, SheetRow, Visibility, Visitor};
use crate::{Cell, Error, MAX_COLUMNS};

/// What the cells of all sheets refer to.
struct Book {
    strings: Vec<String>,
    /// By the number of a cell's style.
    formats: Vec<Format>,
    epoch: Epoch,
    /// Programs that cannot calculate ask for it on loading, and store any result.
    has_true_results: bool,
}

/// How one part of the package refers to another.
struct Relationship {
    kind: String,
    path: String,
}

pub(super) fn read(
    package: &mut Package<'_>,
    sheets: &mut impl Visitor,
    allowance: &mut Allowance,
) -> Result<(), Error> {
    let path = path_of(&relationships(package, "")?, "/officeDocument");
    let path = path.ok_or_else(|| unreadable("it has no workbook"))?;
    if path.to_ascii_lowercase().ends_with(".bin") {
        return Err(unsupported("a binary workbook (XLSB)"));
    }
    let parts = relationships(package, &path)?;
    let mut book = Book {
        strings: Vec::new(),
        formats: Vec::new(),
        epoch: Epoch::Year1900,
        has_true_results: true,
    };
    if let Some(path) = path_of(&parts, "/sharedStrings").filter(|path| package.has(path)) {
        book.strings = shared_strings(package.xml(&path)?)?;
    }
    if let Some(path) = path_of(&parts, "/styles").filter(|path| package.has(path)) {
        book.formats = formats(package.xml(&path)?)?;
    }
    let list = book.read_settings(package.xml(&path)?)?;
    for listed in list {
        let is_hidden = listed.get("state").is_some_and(|state| state != "visible");
        let name = listed.get("name").unwrap_or_default();
        let Some(mut sheet) = sheets.begin(name, Visibility::hidden_if(is_hidden)) else {
            continue;
        };
        let part = listed.get("id").and_then(|id| parts.get(&id));
        let part = part.ok_or_else(|| unreadable("a sheet is missing"))?;
        book.read_sheet(package.xml(&part.path)?, &mut sheet, allowance)?;
        sheets.end(sheet)?;
    }
    Ok(())
}

/// Those of the part at `path`, by their ids.
fn relationships(
    package: &mut Package<'_>,
    path: &str,
) -> Result<HashMap<String, Relationship>, Error> {
    let (folder, name) = path.split_at(path.rfind('/').map_or(0, |at| at + 1));
    let mut xml = package.xml(&format!("{folder}_rels/{name}.rels"))?;
    let mut found = HashMap::new();
    while let Some(element) = xml.element()? {
        if let [Some(id), Some(kind), Some(target)] =
            ["Id", "Type", "Target"].map(|name| element.get(name))
        {
            let path = match target.strip_prefix('/') {
                Some(absolute) => absolute.to_owned(),
                None => format!("{folder}{}", target.trim_start_matches("./")),
            };
            found.insert(id, Relationship { kind, path });
        }
    }
    Ok(found)
}

fn path_of(parts: &HashMap<String, Relationship>, kind: &str) -> Option<String> {
    let of_kind = parts.values().filter(|part| part.kind.ends_with(kind));
    of_kind.map(|part| part.path.clone()).min()
}

fn shared_strings(mut xml: Xml<'_>) -> Result<Vec<String>, Error> {
    let mut strings = Vec::new();
    let mut allowance = Allowance::of(MAX_BYTES as u64);
    while let Some(element) = xml.element()? {
        if element.name() == "si" {
            let text = rich_text(&mut xml)?;
            allowance.spend((size_of::<String>() + text.len()) as u64)?;
            strings.push(text);
        }
    }
    Ok(strings)
}

/// The text in the open element, without the readings that go with Japanese.
fn rich_text(xml: &mut Xml<'_>) -> Result<String, Error> {
    let mut text = String::new();
    while let Some(child) = xml.child()? {
        match child.name() {
            "t" => append(&mut text, &unescaped(&xml.text()?))?,
            "r" => append(&mut text, &rich_text(xml)?)?,
            _ => xml.skip()?,
        }
    }
    Ok(text)
}

/// `_x000D_` stands for a unit of UTF-16 that XML would lose. Two of them may make one character.
fn unescaped(mut rest: &str) -> String {
    if !rest.contains("_x") {
        return rest.to_owned();
    }
    let mut units = Vec::new();
    while let Some((before, after)) = rest.split_once("_x") {
        units.extend(before.encode_utf16());
        let digits = after.get(..5).and_then(|escape| escape.strip_suffix('_'));
        let code = digits.filter(|digits| !digits.starts_with('+'));
        match code.and_then(|code| u16::from_str_radix(code, 16).ok()) {
            Some(unit) => {
                units.push(unit);
                rest = &after[5..];
            }
            None => {
                units.extend("_x".encode_utf16());
                rest = after;
            }
        }
    }
    String::from_utf16_lossy(&units) + rest
}

fn formats(mut xml: Xml<'_>) -> Result<Vec<Format>, Error> {
    let mut custom = HashMap::new();
    let mut ids = Vec::new();
    while let Some(list) = xml.element()? {
        if !matches!(list.name(), "numFmts" | "cellXfs") {
            continue;
        }
        while let Some(item) = xml.child()? {
            let id = item.number("numFmtId").unwrap_or(0);
            match item.get("formatCode") {
                Some(code) => _ = custom.insert(id, Format::parse(&code)),
                None => ids.push(id),
            }
            if ids.len().max(custom.len()) > usize::from(u16::MAX) {
                return Err(unreadable("it has more styles than a spreadsheet allows"));
            }
            xml.skip()?;
        }
    }
    Ok(Format::of_styles(&ids, &custom))
}

/// The row from 1 and the position from 0 of a cell such as `B12`.
fn place(reference: &str) -> Option<(usize, usize)> {
    let (letters, digits) = reference.split_at(reference.find(|c: char| c.is_ascii_digit())?);
    if !(1..=3).contains(&letters.len()) {
        return None;
    }
    let mut column = 0;
    for letter in letters.chars() {
        column = column * 26 + letter.to_digit(36)? as usize - 9;
    }
    Some((digits.parse().ok()?, column - 1))
}

fn merged(element: &Element) -> Option<Merged> {
    let reference = element.get("ref")?;
    let (first, last) = reference.split_once(':')?;
    let (top, left) = place(first)?;
    let (bottom, right) = place(last)?;
    Some(Merged {
        rows: top..=bottom,
        columns: left..=right,
    })
}

impl Book {
    /// Returns the list of sheets.
    fn read_settings(&mut self, mut xml: Xml<'_>) -> Result<Vec<Element>, Error> {
        let mut sheets = Vec::new();
        while let Some(element) = xml.element()? {
            match element.name() {
                "workbookPr" if element.is_set("date1904") => self.epoch = Epoch::Year1904,
                "calcPr" if element.is_set("fullCalcOnLoad") => self.has_true_results = false,
                "sheet" if sheets.len() == MAX_COLUMNS => {
                    return Err(unreadable("it has too many sheets"));
                }
                "sheet" => sheets.push(element),
                _ => {}
            }
        }
        Ok(sheets)
    }

    fn read_sheet(
        &self,
        mut xml: Xml<'_>,
        sheet: &mut dyn Sheet,
        allowance: &mut Allowance,
    ) -> Result<(), Error> {
        let mut number = 0_usize;
        while let Some(element) = xml.element()? {
            match element.name() {
                "col" if element.is_set("hidden") => {
                    let position = |name| element.number(name).unwrap_or(0).saturating_sub(1);
                    sheet.hide_columns(position("min")..=position("max"));
                }
                "mergeCell" => {
                    if let Some(cells) = merged(&element) {
                        sheet.merge(cells);
                    }
                }
                "row" => {
                    number = element.number("r").unwrap_or(number.saturating_add(1));
                    let mut row = SheetRow {
                        number,
                        entries: Vec::new(),
                        visibility: Visibility::hidden_if(element.is_set("hidden")),
                    };
                    self.read_row(&mut xml, &mut row, allowance)?;
                    sheet.add(row)?;
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn read_row(
        &self,
        xml: &mut Xml<'_>,
        row: &mut SheetRow,
        allowance: &mut Allowance,
    ) -> Result<(), Error> {
        let mut position = 0;
        while let Some(element) = xml.child()? {
            if let Some((_, stated)) = element.get("r").as_deref().and_then(place) {
                position = stated;
            }
            if let Some(found) = entry(position, self.cell(xml, &element)?) {
                allowance.spend_on(&found.cell, &row.entries)?;
                row.entries.push(found);
            }
            position += 1;
        }
        Ok(())
    }

    fn cell(&self, xml: &mut Xml<'_>, element: &Element) -> Result<Cell, Error> {
        let mut value = None;
        let mut inline = String::new();
        let mut is_formula = false;
        while let Some(child) = xml.child()? {
            is_formula |= child.name() == "f";
            match child.name() {
                "v" => value = Some(xml.text()?),
                "is" => inline = rich_text(xml)?,
                _ => xml.skip()?,
            }
        }
        let kind = element.get("t").unwrap_or_default();
        // A formula may give empty text, but no other empty result.
        let value = value.filter(|value| kind == "str" || !value.trim().is_empty());
        if is_formula && (!self.has_true_results || (value.is_none() && inline.is_empty())) {
            return Ok(Cell::unreadable(NO_RESULT));
        }
        let style = self.formats.get(element.number("s").unwrap_or(0));
        let format = style.copied().unwrap_or(Format::GENERAL);
        let Some(value) = value else {
            return Ok(format.text(inline));
        };
        Ok(match kind.as_str() {
            "inlineStr" => format.text(inline),
            "s" => {
                let index = value.trim().parse::<usize>().ok();
                let text = index.and_then(|index| self.strings.get(index));
                format.text(text.ok_or_else(|| unreadable("a text is missing"))?.clone())
            }
            "str" => format.text(unescaped(&value)),
            "b" => Cell::Boolean(!matches!(value.trim(), "0" | "false")),
            "e" => Cell::unreadable(ERROR_VALUE),
            "d" => format.date(value),
            _ => match value.trim().parse() {
                Ok(number) => format.number(number, self.epoch),
                Err(_) => format.text(value),
            },
        })
    }
}
