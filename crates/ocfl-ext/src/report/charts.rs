//! The report's bar charts.

use super::html::Html;
use super::numbers::count;
use crate::{Audit, PropertyUse, Value};

/// The most bars in one chart by year, and the most such charts.
const YEAR_BARS: usize = 30;
const YEAR_CHARTS: usize = 20;

struct Bar {
    label: String,
    value: u64,
    remark: Option<&'static str>,
    class: &'static str,
}

impl Bar {
    fn new(label: impl ToString, value: u64) -> Self {
        Self {
            label: label.to_string(),
            value,
            remark: None,
            class: "bar",
        }
    }

    fn with_remark(mut self, remark: &'static str) -> Self {
        self.remark = Some(remark);
        self
    }

    fn unregistered(mut self) -> Self {
        self.class = "bar bad";
        self.with_remark("unregistered")
    }

    /// For what the other bars leave over.
    fn remainder(mut self) -> Self {
        self.class = "bar none";
        self
    }
}

fn chart(bars: Vec<Bar>, whole: u64, figure: impl Fn(u64) -> String) -> Html {
    let mut rows = Html::default();
    for bar in bars {
        let mut label = Html::text(bar.label);
        if let Some(remark) = bar.remark {
            label += Html::literal(" ") + Html::text(remark).within("small");
        }
        let cells = label.within("th scope=\"row\"")
            + Html::bar(bar.value, whole, bar.class).within("td")
            + Html::text(figure(bar.value)).within("td");
        rows += cells.within("tr");
    }
    rows.within("table class=\"chart\"")
}

fn chart_of_counts(bars: Vec<Bar>) -> Html {
    let most = bars.iter().map(|bar| bar.value).max().unwrap_or(0);
    chart(bars, most, count)
}

pub fn formats(audit: &Audit) -> Html {
    let has_registry = audit.summary.has_format_registry;
    let mut bars = Vec::new();
    for format in &audit.formats {
        let mut bar = Bar::new(&format.reference, format.versions);
        if has_registry && !format.registered {
            bar = bar.unregistered();
        } else if format.registered && format.versions == 0 {
            bar = bar.with_remark("unused");
        }
        bars.push(bar);
    }
    bars.sort_by_key(|bar| std::cmp::Reverse(bar.value));
    if audit.versions_of_other_formats > 0 {
        let bar = Bar::new(
            "Other unregistered formats",
            audit.versions_of_other_formats,
        );
        bars.push(bar.remainder().with_remark("list cut"));
    }
    if audit.versions_without_format > 0 {
        bars.push(Bar::new("No format", audit.versions_without_format).remainder());
    }
    let mut html = Html::default();
    if !has_registry {
        html += Html::aside("This root has no usable packaging format registry.");
    }
    html + chart_of_counts(bars)
}

pub fn coverage(audit: &Audit) -> Html {
    let mut bars = Vec::new();
    for property in &audit.properties {
        let mut bar = Bar::new(&property.name, property.versions);
        if audit.summary.has_property_registry && !property.registered {
            bar = bar.unregistered();
        }
        bars.push(bar);
    }
    let mut html = if bars.is_empty() {
        Html::aside("No properties are registered or recorded.")
    } else {
        Html::aside("The versions that store a value. Defaults do not count.")
    };
    // Rounded down, so that 100% means every version.
    let share = |value: u64| match value * 100 / audit.versions.max(1) {
        0 if value > 0 => format!("{} (<1%)", count(value)),
        percent => format!("{} ({percent}%)", count(value)),
    };
    html += chart(bars, audit.versions, share);
    if audit.has_other_properties {
        html += Html::aside("The list is cut after 100 unregistered properties.");
    }
    html
}

pub fn values(audit: &Audit) -> Html {
    let mut html = Html::default();
    let listed = Vec::from_iter(
        audit
            .properties
            .iter()
            .filter(|property| !property.values.is_empty()),
    );
    if listed.is_empty() {
        return Html::aside("No property is a boolean or has a list of values.");
    }
    html += Html::aside("Versions per value. Defaults count.");
    for property in listed {
        let mut bars = Vec::new();
        for counted in &property.values {
            match &counted.value {
                Value::Null if counted.count == 0 => {}
                Value::Null => bars.push(Bar::new("No value", counted.count).remainder()),
                // A long list would fill pages with its unused values.
                _ if counted.count == 0 && property.values.len() > YEAR_BARS => {}
                value => bars.push(Bar::new(value.to_plain_text(), counted.count)),
            }
        }
        html += Html::text(&property.name).within("h3") + chart_of_counts(bars);
    }
    html
}

pub fn years(audit: &Audit) -> Html {
    let dated: Vec<_> = audit
        .properties
        .iter()
        .filter(|property| !property.years.is_empty())
        .collect();
    if dated.is_empty() {
        return Html::aside("No property holds ISO 8601 dates.");
    }
    let mut html = Html::aside("Versions per year. Years without any are left out.");
    for property in dated.iter().take(YEAR_CHARTS) {
        html += Html::text(&property.name).within("h3") + chart_of_counts(year_bars(property));
    }
    if dated.len() > YEAR_CHARTS {
        let total = dated.len();
        html += Html::aside(&format!(
            "The list is cut after {YEAR_CHARTS} of {total} properties."
        ));
    }
    html
}

/// One bar for each year, or for each run of years where there would be too many.
fn year_bars(property: &PropertyUse) -> Vec<Bar> {
    let years: Vec<_> = property.years.iter().collect();
    let mut bars = Vec::new();
    for run in years.chunks(years.len().div_ceil(YEAR_BARS).max(1)) {
        let label = match run {
            [(first, _), .., (last, _)] => format!("{first}–{last}"),
            [(only, _)] => only.to_string(),
            [] => continue,
        };
        let versions = run.iter().map(|(_, versions)| **versions).sum();
        bars.push(Bar::new(label, versions));
    }
    bars
}
