//! An export as a workbook.

use std::io::{self, Seek, Write};

use rust_xlsxwriter::{
    Color, DataValidation, Format, FormatAlign, Formula, Workbook, Worksheet, XlsxError,
    column_number_to_name,
};

use super::MAX_COLUMNS;
use super::guard::Guard;
use super::sheet_export::{ColumnKind, ExportError, SheetCell, SheetRows};
use super::sheets::LISTS;
use crate::spool;

/// Below the header.
pub(super) const MAX_ROWS: usize = 1_048_575;
const MAX_CHARACTERS: usize = 32_767;
/// The number of the built-in format "Text".
const TEXT_FORMAT: u8 = 49;

// Widths of columns, in characters.
const FILTER_BUTTON: usize = 3;
const NARROWEST: usize = 10;
const WIDEST: usize = 50;

struct Formats {
    heading: Format,
    /// What is typed into such a cell stays text too.
    text: Format,
    lines: Format,
    number: Format,
    revision: Format,
}

impl Formats {
    fn new() -> Self {
        let text = Format::new().set_num_format_index(TEXT_FORMAT);
        Self {
            heading: text.clone().set_bold(),
            number: Format::new().set_align(FormatAlign::Right),
            lines: text.clone().set_text_wrap(),
            revision: text.clone().set_font_color(Color::Gray),
            text,
        }
    }
}

pub(super) fn write(mut rows: SheetRows, mut out: impl Write) -> Result<(), ExportError> {
    if rows.headings.len() > MAX_COLUMNS {
        let what = "a workbook has room for only 16,384 columns";
        return Err(ExportError::TooLarge(what.to_owned()));
    }
    let mut file = tempfile::tempfile().map_err(spool::named)?;
    let mut workbook = Workbook::new();
    let sheet = workbook
        .add_worksheet_with_constant_memory()
        .map_err(failed)?;
    write_cells(sheet, &mut rows)?;
    let lists = add_drop_downs(sheet, &rows.kinds).map_err(failed)?;
    if let Some(lists) = lists {
        workbook.push_worksheet(lists);
    }
    workbook.save_to_writer(&mut file).map_err(failed)?;
    file.rewind()?;
    io::copy(&mut file, &mut out)?;
    Ok(out.flush()?)
}

fn write_cells(sheet: &mut Worksheet, rows: &mut SheetRows) -> Result<(), ExportError> {
    let formats = Formats::new();
    let last = rows.headings.len() as u16 - 1;
    let mut widths = Vec::new();
    for ((column, heading), kind) in (0..).zip(&rows.headings).zip(&rows.kinds) {
        if !matches!(kind, ColumnKind::Number) {
            sheet
                .set_column_format(column, &formats.text)
                .map_err(failed)?;
        }
        sheet
            .write_with_format(0, column, guarded(heading), &formats.heading)
            .map_err(failed)?;
        widths.push(heading.chars().count() + FILTER_BUTTON);
    }
    let mut row = 0;
    while let Some(cells) = rows.read()? {
        row += 1;
        require_room(&cells, &rows.headings)?;
        for ((column, cell), width) in (0..).zip(cells).zip(&mut widths) {
            let written = match cell {
                SheetCell::Text(text) if text.is_empty() => continue,
                SheetCell::Text(text) if column == last => {
                    sheet.write_with_format(row, column, text, &formats.revision)
                }
                SheetCell::Text(text) => {
                    let longest = text.lines().map(|line| line.chars().count()).max();
                    *width = longest.unwrap_or(0).max(*width);
                    let format = if text.contains('\n') {
                        &formats.lines
                    } else {
                        &formats.text
                    };
                    sheet.write_with_format(row, column, guarded(&text), format)
                }
                // As text, it is the same in every language, and is in the drop-down list.
                SheetCell::Boolean(flag) => {
                    sheet.write_with_format(row, column, flag.to_string(), &formats.text)
                }
                SheetCell::Number(number) => {
                    let number: f64 = number.parse().map_err(io::Error::other)?;
                    sheet.write_with_format(row, column, number, &formats.number)
                }
            };
            written.map_err(failed)?;
        }
    }
    for (column, width) in (0..).zip(widths) {
        let width = (width + 2).clamp(NARROWEST, WIDEST) as u32;
        sheet.set_column_width(column, width).map_err(failed)?;
    }
    sheet.set_name("properties").map_err(failed)?;
    sheet.set_freeze_panes(1, 1).map_err(failed)?;
    sheet.autofilter(0, 0, row, last).map_err(failed)?;
    Ok(())
}

/// A text cell needs no apostrophe, unless its own would be taken for one.
fn guarded(text: &str) -> String {
    if text.starts_with('\'') {
        Guard::FormulasAndSpellings.added_to(text)
    } else {
        text.to_owned()
    }
}

fn require_room(cells: &[SheetCell], headings: &[String]) -> Result<(), ExportError> {
    for (cell, heading) in cells.iter().zip(headings) {
        if let (SheetCell::Text(text), SheetCell::Text(id)) = (cell, &cells[0])
            && text.encode_utf16().count() >= MAX_CHARACTERS
        {
            return Err(ExportError::TooLarge(format!(
                "{heading} of object \"{id:.200}\" is longer than the 32,767 characters of a workbook's cell"
            )));
        }
    }
    Ok(())
}

/// Returns the hidden sheet for the lists that do not fit into a rule, if there are any.
fn add_drop_downs(
    sheet: &mut Worksheet,
    kinds: &[ColumnKind],
) -> Result<Option<Worksheet>, XlsxError> {
    let mut lists = None;
    for (column, kind) in (0..).zip(kinds) {
        let choices = match kind {
            ColumnKind::OneOf(choices) if !choices.is_empty() => choices,
            _ => continue,
        };
        // Within a rule, a spreadsheet would split them at commas and read them as it reads typing.
        let is_plain = |choice: &String| {
            choice.starts_with(char::is_alphabetic) && !choice.contains([',', ';', '"', '\n'])
        };
        let rule = match DataValidation::new().allow_list_strings(choices) {
            Ok(rule) if choices.iter().all(is_plain) => rule,
            _ => {
                let lists = lists.get_or_insert_with(Worksheet::new);
                lists.set_name(LISTS)?.set_hidden(true);
                lists.write_column(0, column, choices)?;
                let letters = column_number_to_name(column);
                let range = format!("'{LISTS}'!${letters}$1:${letters}${}", choices.len());
                DataValidation::new().allow_list_formula(Formula::new(range))
            }
        };
        sheet.add_data_validation(1, column, MAX_ROWS as u32, column, &rule)?;
    }
    Ok(lists)
}

fn failed(error: XlsxError) -> ExportError {
    match error {
        XlsxError::IoError(error) => spool::named(error).into(),
        other => io::Error::other(other).into(),
    }
}
