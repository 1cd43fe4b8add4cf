//! The audit report: one page that needs no network and no script.

mod html;

use ocfl_ext::ocfl_ext_core::Severity;
use ocfl_ext::ocfl_ext_core::json::Value;
use ocfl_ext::{Audit, CodeCount, Deaccessioned, Finding, PropertyUse, Verdict};

use self::html::Html;
use crate::output::{count, plural};

/// The most bars in one chart by year, and the most such charts.
const YEAR_BARS: usize = 30;
const YEAR_CHARTS: usize = 20;

pub fn page(audit: &Audit, root: &str) -> String {
    let head = Html::literal(concat!(
        "<meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">",
        "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">",
        "<style>",
        include_str!("style.css"),
        "</style>"
    )) + Html::text(format!("Audit of {root}")).within("title");
    let made = format!(
        "Made by ocfl-ext {} on {}",
        env!("CARGO_PKG_VERSION"),
        jiff::Timestamp::now().strftime("%Y-%m-%d at %H:%M UTC")
    );
    let body = [
        Html::text("Audit of version properties").within("h1"),
        (Html::text(root).within("code") + Html::literal("<br>") + Html::text(made))
            .within("p class=\"aside\""),
        verdict(audit),
        section("Findings", findings(audit)),
        section("Versions per packaging format", formats(audit)),
        section("Coverage per property", coverage(audit)),
        section("Dates by year", years(audit)),
        section("Deaccessioned versions", deaccessioned(audit)),
        aside(
            "This audit covers the property registry, the packaging format registry and version properties. It does not check inventories or the fixity of content.",
        ),
    ];
    (Html::literal("<!DOCTYPE html>\n")
        + (head.within("head") + Html::from_iter(body).within("body")).within("html lang=\"en\"")
        + Html::literal("\n"))
    .into_string()
}

fn section(title: &str, content: Html) -> Html {
    Html::literal("\n") + (Html::text(title).within("h2") + content).within("section")
}

fn aside(text: &str) -> Html {
    Html::prose(text).within("p class=\"aside\"")
}

fn aside_if(condition: bool, text: &str) -> Html {
    if condition {
        aside(text)
    } else {
        Html::default()
    }
}

fn verdict(audit: &Audit) -> Html {
    let summary = &audit.summary;
    let (tag, word, meaning) = match summary.verdict() {
        Verdict::Valid => (
            "div class=\"verdict good\"",
            "Valid",
            "No errors were found.".to_owned(),
        ),
        Verdict::Invalid => (
            "div class=\"verdict bad\"",
            "Invalid",
            "The errors below need mending.".to_owned(),
        ),
        Verdict::Incomplete => (
            "div class=\"verdict bad\"",
            "Incomplete",
            format!(
                "{} could not be read, so every figure may be too low.",
                plural(summary.failures, "place")
            ),
        ),
    };
    let figures = [
        (summary.objects, "Objects"),
        (audit.versions, "Versions"),
        (audit.deaccessioned_total, "Deaccessioned"),
        (summary.errors, "Errors"),
        (summary.warnings, "Warnings"),
    ];
    let figure =
        |(number, label)| (Html::text(count(number)).within("b") + Html::text(label)).within("div");
    let unknown = format!(
        "The properties of {} are missing or damaged, and are in no chart or list below.",
        plural(audit.unknown_versions, "version")
    );
    (Html::text(word).within("b") + Html::text(meaning)).within(tag)
        + audit
            .failures
            .iter()
            .map(|failure| Html::text(failure).within("p class=\"aside\""))
            .collect()
        + aside_if(
            summary.failures > audit.failures.len() as u64,
            "This list of failures is cut; `ocfl-ext validate` names them all.",
        )
        + figures
            .into_iter()
            .map(figure)
            .collect::<Html>()
            .within("div class=\"figures\"")
        + aside_if(audit.unknown_versions > 0, &unknown)
}

fn findings(audit: &Audit) -> Html {
    let example = |finding: &Finding| {
        let place = finding.object().map_or_else(
            || finding.path().map(ToString::to_string).unwrap_or_default(),
            ToString::to_string,
        );
        let version = finding
            .version()
            .map(|version| format!(" {version}"))
            .unwrap_or_default();
        (Html::text(place + &version).within("code")
            + Html::text(format!(": {}", finding.message())))
        .within("li")
    };
    let group = |CodeCount {
                     code,
                     count: total,
                     examples,
                     ..
                 }: &CodeCount| {
        let cut = format!(
            "The list is cut after {} of {}; `ocfl-ext validate --all` shows each.",
            examples.len(),
            count(*total)
        );
        let content = Html::text(format!(
            "{code}: {} ({})",
            code.title(),
            plural(*total, &code.severity().to_string())
        ))
        .within("h3")
            + Html::prose(code.explanation()).within("p")
            + examples.iter().map(example).collect::<Html>().within("ul")
            + aside_if(*total > examples.len() as u64, &cut)
            + (Html::text("What to do: ").within("b") + Html::prose(code.help())).within("p");
        content.within(if code.severity() == Severity::Error {
            "article class=\"bad\""
        } else {
            "article"
        })
    };
    audit.findings.iter().map(group).collect::<Html>()
        + aside_if(audit.findings.is_empty(), "None.")
}

struct Bar {
    label: String,
    remark: &'static str,
    value: u64,
    class: &'static str,
}

fn chart(bars: Vec<Bar>, whole: u64, figure: impl Fn(u64) -> String) -> Html {
    let row = |Bar {
                   label,
                   remark,
                   value,
                   class,
               }| {
        let remark = if str::is_empty(remark) {
            Html::default()
        } else {
            Html::literal(" ") + Html::text(remark).within("small")
        };
        ((Html::text(label) + remark).within("th scope=\"row\"")
            + Html::bar(value, whole, class).within("td")
            + Html::text(figure(value)).within("td"))
        .within("tr")
    };
    bars.into_iter()
        .map(row)
        .collect::<Html>()
        .within("table class=\"chart\"")
}

fn chart_of_counts(bars: Vec<Bar>) -> Html {
    let most = bars.iter().map(|bar| bar.value).max().unwrap_or(0);
    chart(bars, most, count)
}

fn formats(audit: &Audit) -> Html {
    let mut bars = Vec::from_iter(audit.formats.iter().map(|format| {
        let (remark, class) = match (format.registered, format.versions) {
            (false, _) if audit.summary.has_format_registry => ("unregistered", "bar bad"),
            (true, 0) => ("unused", "bar"),
            _ => ("", "bar"),
        };
        Bar {
            label: format.reference.clone(),
            remark,
            value: format.versions,
            class,
        }
    }));
    bars.sort_by_key(|bar| std::cmp::Reverse(bar.value));
    let rest = [
        (
            "Other unregistered formats",
            "list cut",
            audit.versions_of_other_formats,
        ),
        ("No format", "", audit.versions_without_format),
    ];
    bars.extend(
        rest.into_iter()
            .filter(|(.., value)| *value > 0)
            .map(|(label, remark, value)| Bar {
                label: label.to_owned(),
                remark,
                value,
                class: "bar none",
            }),
    );
    aside_if(
        !audit.summary.has_format_registry,
        "This root has no usable packaging format registry.",
    ) + chart_of_counts(bars)
}

fn coverage(audit: &Audit) -> Html {
    let bar = |property: &PropertyUse| {
        let (remark, class) = if audit.summary.has_property_registry && !property.registered {
            ("unregistered", "bar bad")
        } else {
            ("", "bar")
        };
        Bar {
            label: property.name.to_string(),
            remark,
            value: property.versions,
            class,
        }
    };
    // Rounded down, so that 100% means every version.
    let share = |value: u64| match value * 100 / audit.versions.max(1) {
        0 if value > 0 => format!("{} (<1%)", count(value)),
        percent => format!("{} ({percent}%)", count(value)),
    };
    aside(if audit.properties.is_empty() {
        "No properties are registered or recorded."
    } else {
        "The versions that store a value. Defaults do not count."
    }) + chart(
        audit.properties.iter().map(bar).collect(),
        audit.versions,
        share,
    ) + aside_if(
        audit.has_other_properties,
        "The list is cut after 100 unregistered properties.",
    )
}

fn years(audit: &Audit) -> Html {
    let dated: Vec<_> = audit
        .properties
        .iter()
        .filter(|property| !property.years.is_empty())
        .collect();
    let charts = dated.iter().take(YEAR_CHARTS).map(|property| {
        Html::text(&property.name).within("h3") + chart_of_counts(year_bars(property))
    });
    aside(if dated.is_empty() {
        "No property holds ISO 8601 dates."
    } else {
        "Versions per year. Years without any are left out."
    }) + charts.collect()
        + aside_if(
            dated.len() > YEAR_CHARTS,
            &format!(
                "The list is cut after {YEAR_CHARTS} of {} properties.",
                dated.len()
            ),
        )
}

/// One bar for each year, or for each run of years where there would be too many.
fn year_bars(property: &PropertyUse) -> Vec<Bar> {
    let years: Vec<_> = property.years.iter().collect();
    let bar = |run: &[(&i16, &u64)]| {
        let label = if let [(first, _), .., (last, _)] = run {
            format!("{first}–{last}")
        } else {
            run.iter().map(|(year, _)| year.to_string()).collect()
        };
        Bar {
            label,
            remark: "",
            value: run.iter().map(|(_, versions)| **versions).sum(),
            class: "bar",
        }
    };
    years
        .chunks(years.len().div_ceil(YEAR_BARS).max(1))
        .map(bar)
        .collect()
}

fn deaccessioned(audit: &Audit) -> Html {
    if audit.deaccessioned.is_empty() {
        return aside("None.");
    }
    let row = |Deaccessioned {
                   id,
                   version,
                   details,
                   ..
               }: &Deaccessioned| {
        let details = match details {
            Value::Object(members) => members
                .iter()
                .map(|(key, value)| format!("{key}: {}", value.to_plain_text()))
                .collect::<Vec<_>>()
                .join("; "),
            other => other.to_plain_text(),
        };
        (Html::text(id).within("code").within("td")
            + Html::text(version).within("td")
            + Html::text(details).within("td"))
        .within("tr")
    };
    let cut = format!(
        "The list is cut after {} of {}; `ocfl-ext search deaccessioned --format csv` gives them all.",
        count(audit.deaccessioned.len() as u64),
        count(audit.deaccessioned_total)
    );
    aside_if(
        audit.deaccessioned_total > audit.deaccessioned.len() as u64,
        &cut,
    ) + (Html::literal("<thead><tr><th>Object</th><th>Version</th><th>Details</th></tr></thead>")
        + audit.deaccessioned.iter().map(row).collect())
    .within("table class=\"list\"")
}
