//! Errors in words, with the option that goes with a library's remedy.

use std::io;

use ocfl_ext::ocfl_ext_core::Miss;
use ocfl_ext::{Error, Finding, Refusal};

use super::findings::{Repeats, finding_lines};
use super::notices::Stderr;
use super::text::Line;

pub fn failure_lines(error: &anyhow::Error, stderr: &Stderr) -> Vec<Line> {
    if let Some(error) = error.downcast_ref::<io::Error>()
        && error.kind() == io::ErrorKind::BrokenPipe
    {
        return Vec::new();
    }
    let Some(cause) = error.downcast_ref::<Error>() else {
        return with_help(&format!("{error:#}"), s3_option(error.root_cause()));
    };
    // What the command added. With `#`, the library's error prints its own source.
    let mut context = String::new();
    for outer in error.chain().take_while(|outer| !outer.is::<Error>()) {
        context += &format!("{outer}: ");
    }
    let message = format!("{context}{cause:#}");
    match cause {
        Error::Rejected(findings) => after_findings(
            stderr,
            findings,
            &format!("{context}refused because of the above; nothing changed"),
        ),
        Error::Damaged(findings) => after_findings(
            stderr,
            findings,
            &format!("{context}cannot use these files until the above is mended"),
        ),
        Error::BrokenObject(finding) => after_findings(
            stderr,
            std::slice::from_ref(finding),
            &format!("{context}cannot read this object"),
        ),
        Error::ObjectNotFound(id) => {
            with_help(&message, stderr.take_miss(id).map(advice).as_deref())
        }
        Error::Refused(refusal, _) => with_help(&message, way_past(*refusal)),
        Error::Storage(error) => with_help(&message, s3_option(error.get_ref())),
        _ => with_help(&message, None),
    }
}

fn way_past(refusal: Refusal) -> Option<&'static str> {
    Some(match refusal {
        Refusal::NeedsConsent => {
            "--allow-arrays accepts arrays, and --force a first write into a Fedora repository"
        }
        Refusal::AmbiguousDate => "write it as YYYY-MM-DD, or give --date-order dmy or mdy",
        Refusal::WouldInvalidate => {
            "correct the values first, or make the change with `ocfl-ext registry edit --allow-invalid`"
        }
        Refusal::ValuesStored => "--values removes them too",
        Refusal::Unfinished => "wait for it, or if it was interrupted, run `ocfl-ext repair`",
        Refusal::Waiting => {
            "once its client has ended, use `ocfl-ext commit ID --finish`, with --version if there is a choice, or --abandon"
        }
        Refusal::IndexOutdated => "`ocfl-ext index FILE` brings it up to date",
        Refusal::NoHistory => "`ocfl-ext init --history` starts one",
        _ => return None,
    })
}

fn with_help(message: &str, help: Option<&str>) -> Vec<Line> {
    let mut lines = vec![Line::error(message)];
    if let Some(help) = help {
        lines.push(format!("     help: {help}").into());
    }
    lines
}

fn after_findings(stderr: &Stderr, findings: &[Finding], conclusion: &str) -> Vec<Line> {
    let mut repeats = Repeats::default();
    let mut lines = Vec::new();
    for finding in findings {
        if repeats.admit(finding) {
            lines.extend(finding_lines(&stderr.with_layer(finding)));
        }
    }
    lines.extend(repeats.left_out_with("mend these to see the others"));
    lines.push(Line::error(conclusion));
    lines
}

fn advice(miss: Miss) -> String {
    if miss.scanned {
        miss.to_string()
    } else {
        format!("{miss} --scan looks in every folder.")
    }
}

#[cfg(feature = "s3")]
fn s3_option(cause: &(dyn std::error::Error + 'static)) -> Option<&'static str> {
    use ocfl_ext_s3::{ConfigError, UnsuitableStore};

    if cause.is::<UnsuitableStore>() {
        return Some(
            "--s3-single-writer declares a single writer, and --s3-no-checksums switches checksums off",
        );
    }
    match cause.downcast_ref() {
        Some(ConfigError::NoCredentials) => {
            Some("--s3-instance-credentials allows instance credentials")
        }
        _ => None,
    }
}

#[cfg(not(feature = "s3"))]
fn s3_option(_cause: &(dyn std::error::Error + 'static)) -> Option<&'static str> {
    None
}
