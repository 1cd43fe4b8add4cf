//! `validate` and `report`.

use std::ops::ControlFlow;

use anyhow::{Context, Result, ensure};
use camino::Utf8Path;
use ocfl_ext::ocfl_ext_core::json::Map;
use ocfl_ext::{Archive, Event, Summary, Verdict};

use super::m3::{chosen_class, with_class};
use crate::args::{ProfileOptions, Validate};
use crate::exit::Exit;
use crate::output::{Console, Line, Repeats, Tone, count, finding_json, finding_lines, plural};
use crate::session::Session;

fn open(session: &mut Session, profile: &ProfileOptions) -> Result<Archive> {
    let class = chosen_class(&mut session.console, profile)?;
    Ok(with_class(session.archive_to_validate()?, class))
}

pub fn validate(session: &mut Session, args: &Validate) -> Result<Exit> {
    let (archive, scan) = (
        open(session, &args.profile)?,
        session.scan_of(&args.selection),
    );
    let archive = args
        .ignore
        .iter()
        .copied()
        .fold(archive, Archive::with_ignored);
    let (console, mut repeats) = (&mut session.console, Repeats::new(args.all));
    console.start_progress("validating", None);
    let summary = archive.validate(&scan, |event| {
        match event {
            Event::Finding(finding) if console.is_json() => console.json(finding_json(&finding)),
            Event::Finding(finding) if repeats.admit(&finding) => {
                console.lines(finding_lines(&finding))
            }
            Event::Failure(error) => console.failure(&error.into()),
            Event::Object { .. } => console.advance(),
            _ => {}
        }
        console.flow()
    })?;
    console.finish()?;
    console.lines(repeats.left_out());
    let verdict = if args.strict {
        summary.strict_verdict()
    } else {
        summary.verdict()
    };
    print_summary(console, &summary, verdict);
    if summary.has_unusable_registry && !scan.includes_root() {
        console.warn(
            "a registry cannot be used, so nothing was checked against it; shard 1 reports why",
        );
    }
    let uses_any = summary.has_property_registry
        || summary.has_format_registry
        || summary.has_unusable_registry
        || summary.objects_with_properties > 0;
    if scan.is_complete() && summary.verdict() == Verdict::Valid && !uses_any {
        console.note("this root uses none of the three extensions, so there was nothing to check; `ocfl-ext init` starts them");
    }
    Ok(verdict.into())
}

fn print_summary(console: &mut Console, summary: &Summary, verdict: Verdict) {
    let (tone, word) = (
        if verdict == Verdict::Valid {
            Tone::Good
        } else {
            Tone::Error
        },
        verdict.to_string(),
    );
    if console.is_json() {
        return console.json(Map::from_iter([
            ("type", "summary".into()),
            ("objects", summary.objects.into()),
            ("errors", summary.errors.into()),
            ("warnings", summary.warnings.into()),
            (
                "objects_with_properties",
                summary.objects_with_properties.into(),
            ),
            ("ignored", summary.ignored.into()),
            ("not_found", summary.not_found.into()),
            ("failures", summary.failures.into()),
            ("verdict", word.into()),
        ]));
    }
    let objects = format!(
        "{} ({} with properties)",
        plural(summary.objects, "object"),
        count(summary.objects_with_properties)
    );
    let mut parts = vec![
        objects,
        plural(summary.errors, "error"),
        plural(summary.warnings, "warning"),
    ];
    let others = [
        (summary.ignored, "ignored"),
        (summary.not_found, "not found"),
        (summary.failures, "could not be read"),
    ];
    parts.extend(
        others
            .iter()
            .filter(|(number, _)| *number > 0)
            .map(|(number, what)| format!("{} {what}", count(*number))),
    );
    console.line(Line::new(tone, word, format!(": {}", parts.join(", "))));
}

pub fn report(session: &mut Session, output: &Utf8Path, profile: &ProfileOptions) -> Result<Exit> {
    let (archive, scan) = (open(session, profile)?, session.scan());
    // Better to find this out before an audit of hours than after it.
    let cannot_write = || format!("cannot write {output}");
    let folder = output
        .parent()
        .filter(|folder| *folder != "")
        .unwrap_or(".".into());
    guard_archive(output, folder).with_context(cannot_write)?;
    if !output.exists() {
        tempfile::tempfile_in(folder).with_context(cannot_write)?;
    }
    let console = &mut session.console;
    console.start_progress("auditing", None);
    let audit = archive.audit(&scan, |event| {
        if let Event::Object { .. } = event {
            console.advance();
        }
        ControlFlow::Continue(())
    })?;
    console.finish()?;
    std::fs::write(output, crate::report::page(&audit, &session.global.root))
        .with_context(cannot_write)?;
    audit
        .failures
        .iter()
        .for_each(|failure| console.warn(failure));
    print_summary(console, &audit.summary, audit.summary.verdict());
    console.note(&format!("wrote {output}"));
    Ok(if audit.summary.verdict() == Verdict::Incomplete {
        Exit::Failed
    } else {
        Exit::Done
    })
}

/// A report may lie beside the documents at the top of a storage root, but replaces nothing of the archive.
fn guard_archive(output: &Utf8Path, folder: &Utf8Path) -> Result<()> {
    let target = output.canonicalize().or_else(|_| {
        folder
            .canonicalize()
            .map(|folder| folder.join(output.file_name().unwrap_or_default()))
    })?;
    let is_page = target
        .extension()
        .is_some_and(|suffix| suffix == "html" || suffix == "htm");
    for (depth, above) in target.ancestors().skip(1).enumerate() {
        let declares = |kind: &str| {
            ["1.0", "1.1"]
                .iter()
                .any(|version| above.join(format!("0={kind}_{version}")).exists())
        };
        ensure!(
            !declares("ocfl_object") && !(declares("ocfl") && (depth > 0 || !is_page)),
            "it lies within an OCFL object or storage root; name a file elsewhere"
        );
    }
    Ok(())
}
