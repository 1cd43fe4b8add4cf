//! `report`.

use std::ops::ControlFlow;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use camino::Utf8Path;
use ocfl_ext::{Event, Report, Verdict};

use super::profile;
use super::validate::print_summary;
use crate::args::ProfileOptions;
use crate::exit::Exit;
use crate::remedies;
use crate::session::Session;

pub fn report(session: &mut Session, output: &Utf8Path, options: &ProfileOptions) -> Result<Exit> {
    let archive = session.archive_to_validate()?;
    let scan = session.scan();
    let console = &mut session.console;
    let archive = profile::apply(archive, options, console)?;
    // Better to find this out before an audit of hours than after it.
    let cannot_write = || format!("cannot write {output}");
    check_output(output).with_context(cannot_write)?;

    console.start_progress("auditing", None);
    let audit = archive.audit(&scan, |event| {
        if let Event::Object { .. } = event {
            console.advance();
        }
        ControlFlow::Continue(())
    })?;
    console.finish()?;
    let page = Report::new(&audit, &session.global.root)
        .with_help(|code| remedies::with_command(code, code.help()))
        .to_html();
    std::fs::write(output, page).with_context(cannot_write)?;

    for failure in &audit.failures {
        console.warn(failure);
    }
    let verdict = audit.summary.verdict();
    print_summary(console, &audit.summary, verdict);
    console.note(&format!("wrote {output}"));
    match verdict {
        Verdict::Valid | Verdict::Invalid => Ok(Exit::Done),
        Verdict::Incomplete => Ok(Exit::Failed),
    }
}

fn check_output(output: &Utf8Path) -> Result<()> {
    let folder = match output.parent() {
        Some(folder) if folder != "" => folder,
        _ => Utf8Path::new("."),
    };
    let target = match output.canonicalize() {
        Ok(existing) => existing,
        Err(_) => folder
            .canonicalize()?
            .join(output.file_name().unwrap_or_default()),
    };
    ensure!(
        !would_change_archive(&target),
        "it lies within an OCFL object or storage root; name a file elsewhere"
    );
    if !output.exists() {
        tempfile::tempfile_in(folder)?;
    }
    Ok(())
}

/// A page may lie beside the documents at the top of a storage root, but nowhere else in it.
fn would_change_archive(target: &Path) -> bool {
    let is_page = target
        .extension()
        .is_some_and(|suffix| suffix == "html" || suffix == "htm");
    for above in target.ancestors().skip(1) {
        let declares = |kind: &str| {
            above.join(format!("0={kind}_1.0")).exists()
                || above.join(format!("0={kind}_1.1")).exists()
        };
        let is_page_at_top = is_page && target.parent() == Some(above);
        if declares("ocfl_object") || (declares("ocfl") && !is_page_at_top) {
            return true;
        }
    }
    false
}
