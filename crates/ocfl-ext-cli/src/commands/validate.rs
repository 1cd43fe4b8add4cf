//! `validate`.

use anyhow::Result;
use ocfl_ext::{Event, Summary, Verdict};

use super::profile;
use crate::args::Validate;
use crate::exit::Exit;
use crate::output::{Console, Line, Repeats, Tone, count, finding_lines, json_line, plural};
use crate::session::Session;

const UNUSABLE_REGISTRY: &str =
    "a registry cannot be used, so nothing was checked against it; shard 1 reports why";
const NOTHING_TO_CHECK: &str = "this root uses none of the three extensions, so there was nothing to check; `ocfl-ext init` starts them";

pub fn validate(session: &mut Session, args: &Validate) -> Result<Exit> {
    let archive = session.archive_to_validate()?;
    let scan = session.scan_of(&args.selection);
    let console = &mut session.console;
    let mut archive = profile::apply(archive, &args.profile, console)?;
    for code in &args.ignore {
        archive = archive.with_ignored(code);
    }

    let mut repeats = Repeats::default();
    console.start_progress("validating", None);
    let summary = archive.validate(&scan, |event| {
        match event {
            Event::Finding(finding) => {
                if console.is_json() {
                    console.finding_json(&finding);
                } else if args.all || repeats.admit(&finding) {
                    console.lines(finding_lines(&finding));
                }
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
        console.warn(UNUSABLE_REGISTRY);
    }
    if scan.is_complete() && summary.verdict() == Verdict::Valid && !uses_extensions(&summary) {
        console.note(NOTHING_TO_CHECK);
    }
    Ok(verdict.into())
}

fn uses_extensions(summary: &Summary) -> bool {
    summary.has_property_registry
        || summary.has_format_registry
        || summary.has_unusable_registry
        || summary.objects_with_properties > 0
}

pub fn print_summary(console: &mut Console, summary: &Summary, verdict: Verdict) {
    if console.is_json() {
        let mut line = json_line("summary", summary);
        // Under `--strict` it differs from the summary's own.
        line.insert("verdict", verdict.to_string());
        return console.json(line);
    }
    let mut text = format!(
        ": {} ({} with properties), {}, {}",
        plural(summary.objects, "object"),
        count(summary.objects_with_properties),
        plural(summary.errors, "error"),
        plural(summary.warnings, "warning"),
    );
    for (number, what) in [
        (summary.ignored, "ignored"),
        (summary.not_found, "not found"),
        (summary.failures, "could not be read"),
    ] {
        if number > 0 {
            text += &format!(", {} {what}", count(number));
        }
    }
    let tone = match verdict {
        Verdict::Valid => Tone::Good,
        Verdict::Invalid | Verdict::Incomplete => Tone::Error,
    };
    console.line(Line::new(tone, verdict.to_string(), text));
}
