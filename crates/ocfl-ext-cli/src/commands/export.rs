//! `export`.

use anyhow::{Result, bail};
use camino::Utf8Path;
use ocfl_ext::table::{ExportError, SheetExport, SheetFormat};
use ocfl_ext::{Match, Value};

use super::filters;
use crate::args::Export;
use crate::exit::{Exit, Refused};
use crate::output::{Console, Destination, plural};
use crate::session::Session;

pub fn export(session: &mut Session, args: &Export) -> Result<Exit> {
    let output = &args.output;
    let format = format_of(output)?;
    let archive = session.archive_to_search(args.filters.max_age)?;
    let destination = Destination::prepare(output, &session.global)?;
    let Some(search) = filters::prepare(session, &archive, &args.filters)? else {
        return Ok(Exit::Failed);
    };
    let search = search.depending_on_all_properties();
    let console = &mut session.console;
    let mut export = SheetExport::new(&archive, format)?.of_heads(args.filters.head);
    let add = |_: &mut Console, found: &Match| export.add_match(found).map_err(as_failure);
    let Some(totals) = filters::each_match(console, &search, add)? else {
        return Ok(Exit::Failed);
    };
    destination.write(console, |out| export.finish(out).map_err(as_failure))?;
    if output != "-" {
        let text = format!("wrote {} to {output}", plural(totals.found, "version"));
        let path = Value::from(output.as_str());
        console.result(
            "exported",
            [("path", path), ("versions", totals.found.into())],
            text,
        );
    }
    totals.conclude(console)
}

fn format_of(output: &Utf8Path) -> Result<SheetFormat> {
    match output.extension().map(str::to_ascii_lowercase).as_deref() {
        Some("xlsx") => Ok(SheetFormat::Xlsx),
        Some("csv") => Ok(SheetFormat::Csv),
        _ if output == "-" => Ok(SheetFormat::Csv),
        _ => bail!("cannot tell the format of {output}; end its name in .xlsx or .csv"),
    }
}

pub fn as_failure(error: ExportError) -> anyhow::Error {
    match error {
        ExportError::Io(error) => error.into(),
        refusal => Refused(refusal.to_string()).into(),
    }
}
