//! The audit report: one page that needs no network and no script.

mod charts;
mod events;
mod html;
mod numbers;
mod tables;

use ocfl_ext_core::json::Value;
use ocfl_ext_core::{Code, Finding, Severity};

use self::html::Html;
use self::numbers::{count, plural};
use crate::read::audit_values::DUE_DAYS;
use crate::{Audit, CodeCount, IsoDate, Verdict};

const HEAD: &str = concat!(
    "<meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">",
    "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">",
    "<style>",
    include_str!("style.css"),
    "</style>"
);

const SCOPE: &str = "This audit covers the property registry, the packaging format registry and version \
     properties. It does not check inventories or the fixity of content.";

/// An [`Audit`] as one HTML page, which needs no network and no script.
///
/// ```
/// # use ocfl_ext::*;
/// # let storage = ocfl_ext_core::storage::MemoryStorage::new();
/// # storage.insert("0=ocfl_1.1", "ocfl_1.1\n")?;
/// # let archive = Archive::new(StorageRoot::new(storage)?);
/// let audit = archive.audit(&Scan::new(), |_| std::ops::ControlFlow::Continue(()))?;
/// let page = Report::new(&audit, "Maps & plans").to_html();
/// assert!(page.contains("<title>Audit of Maps &amp; plans</title>"));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Report<'a> {
    audit: &'a Audit,
    root_name: &'a str,
    help: fn(&Code) -> String,
}

impl<'a> Report<'a> {
    /// A report on the root that is known to its readers as `root_name`.
    pub fn new(audit: &'a Audit, root_name: &'a str) -> Self {
        Self {
            audit,
            root_name,
            help: |code| code.help().to_owned(),
        }
    }

    /// Words the remedy for each code, instead of [`Code::help`]. Backticks mark commands.
    #[must_use]
    pub fn with_help(mut self, help: fn(&Code) -> String) -> Self {
        self.help = help;
        self
    }

    /// The page, dated now.
    pub fn to_html(&self) -> String {
        let audit = self.audit;
        let title = Html::text(format!("Audit of {}", self.root_name)).within("title");
        let head = (Html::literal(HEAD) + title).within("head");
        let made = format!(
            "Made by ocfl-ext {} on {} UTC",
            env!("CARGO_PKG_VERSION"),
            events::minute(IsoDate::now()).replace(' ', " at ")
        );
        let origin =
            Html::text(self.root_name).within("code") + Html::literal("<br>") + Html::text(made);
        let body = Html::from_iter([
            Html::text("Audit of version properties").within("h1"),
            origin.within("p class=\"aside\""),
            verdict(audit),
            figures(audit),
            Html::section("Findings", self.findings()),
            Html::section(
                &format!("Due in the next {DUE_DAYS} days"),
                tables::due(audit),
            ),
            Html::section("Values", charts::values(audit)),
            Html::section("Versions per packaging format", charts::formats(audit)),
            Html::section("Coverage per property", charts::coverage(audit)),
            Html::section("Dates by year", charts::years(audit)),
            Html::section("Deaccessioned versions", deaccessioned(audit)),
            events::latest_runs(audit),
            Html::section("Definitions and rules in force", tables::definitions(audit)),
            Html::aside(SCOPE),
        ]);
        let page = (head + body.within("body")).within("html lang=\"en\"");
        format!("<!DOCTYPE html>\n{}\n", page.into_string())
    }

    fn findings(&self) -> Html {
        if self.audit.findings.is_empty() {
            return Html::aside("None.");
        }
        self.audit
            .findings
            .iter()
            .map(|group| self.findings_of_code(group))
            .collect()
    }

    fn findings_of_code(&self, group: &CodeCount) -> Html {
        let code = group.code;
        let total = plural(group.count, &code.severity().to_string());
        let mut html = Html::text(format!("{code}: {} ({total})", code.title())).within("h3");
        html += Html::prose(code.explanation()).within("p");
        html += Html::from_iter(group.examples.iter().map(example)).within("ul");
        if group.count > group.examples.len() as u64 {
            html += Html::aside(&format!(
                "The list is cut after {} of {}; a validation can show each.",
                group.examples.len(),
                count(group.count)
            ));
        }
        let help = Html::prose(&(self.help)(code));
        html += (Html::text("What to do: ").within("b") + help).within("p");
        match code.severity() {
            Severity::Error => html.within("article class=\"bad\""),
            _ => html.within("article"),
        }
    }
}

fn verdict(audit: &Audit) -> Html {
    let summary = &audit.summary;
    let banner = |word, meaning: &str| Html::text(word).within("b") + Html::text(meaning);
    let mut html = match summary.verdict() {
        Verdict::Valid if audit.latest_events.is_some() => {
            let meaning = "No errors were found, and every chain of events is whole.";
            banner("Valid", meaning).within("div class=\"verdict good\"")
        }
        Verdict::Valid => {
            banner("Valid", "No errors were found.").within("div class=\"verdict good\"")
        }
        Verdict::Invalid => {
            banner("Invalid", "The errors below need mending.").within("div class=\"verdict bad\"")
        }
        Verdict::Incomplete => {
            let places = plural(summary.failures, "place");
            let meaning = format!("{places} could not be read, so every figure may be too low.");
            banner("Incomplete", &meaning).within("div class=\"verdict bad\"")
        }
    };
    for failure in &audit.failures {
        html += Html::text(failure).within("p class=\"aside\"");
    }
    if summary.failures > audit.failures.len() as u64 {
        html += Html::aside("This list of failures is cut; a validation names them all.");
    }
    html
}

fn figures(audit: &Audit) -> Html {
    let figure =
        |number, label| (Html::text(count(number)).within("b") + Html::text(label)).within("div");
    let figures = Html::from_iter([
        figure(audit.summary.objects, "Objects"),
        figure(audit.versions, "Versions"),
        figure(audit.deaccessioned_total, "Deaccessioned"),
        figure(audit.summary.errors, "Errors"),
        figure(audit.summary.warnings, "Warnings"),
    ]);
    let mut html = figures.within("div class=\"figures\"");
    if audit.unknown_versions > 0 {
        html += Html::aside(&format!(
            "The properties of {} are missing or damaged, and are in no chart or list below.",
            plural(audit.unknown_versions, "version")
        ));
    }
    html
}

fn example(finding: &Finding) -> Html {
    let mut place = match (finding.object(), finding.path()) {
        (Some(id), _) => id.to_string(),
        (None, Some(path)) => path.to_string(),
        (None, None) => String::new(),
    };
    if let Some(version) = finding.version() {
        place += &format!(" {version}");
    }
    if let Some(layer) = finding.layer() {
        place += &format!(" in {layer}");
    }
    let message = Html::text(format!(": {}", finding.message()));
    (Html::text(place).within("code") + message).within("li")
}

fn deaccessioned(audit: &Audit) -> Html {
    if audit.deaccessioned.is_empty() {
        return Html::aside("None.");
    }
    let has_history = audit.latest_events.is_some();
    let mut headings = Html::literal("<th>Object</th><th>Version</th><th>Details</th>");
    if has_history {
        headings += Html::literal("<th>By</th><th>When (UTC)</th>");
    }
    let mut table = headings.within("tr").within("thead");
    for entry in &audit.deaccessioned {
        let mut cells = Html::text(&entry.id).within("code").within("td")
            + Html::text(entry.version).within("td class=\"short\"")
            + Html::text(details_in_words(&entry.details)).within("td class=\"long\"");
        if has_history {
            cells += events::who_and_when(entry);
        }
        table += cells.within("tr");
    }
    let mut html = Html::default();
    let listed = audit.deaccessioned.len() as u64;
    if audit.deaccessioned_total > listed {
        html += Html::aside(&format!(
            "The list is cut after {} of {}; a search for `deaccessioned` gives them all.",
            count(listed),
            count(audit.deaccessioned_total)
        ));
    }
    html + table.within("table class=\"list\"")
}

fn details_in_words(details: &Value) -> String {
    let Value::Object(members) = details else {
        return details.to_plain_text();
    };
    let parts: Vec<_> = members
        .iter()
        .map(|(key, value)| format!("{key}: {}", value.to_plain_text()))
        .collect();
    parts.join("; ")
}
