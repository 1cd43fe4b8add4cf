//! The ways to read a date agree with each other and with the patterns of `registry schema`, and
//! what they read is written in the standard form.
#![no_main]

use std::sync::LazyLock;

use ocfl_ext::property_registry::Constraint;
use ocfl_ext_core::date::{DateOrder, IsoDate};

static PATTERNS: LazyLock<[Constraint; 2]> = LazyLock::new(|| {
    [IsoDate::date_pattern(), IsoDate::date_time_pattern()]
        .map(|pattern| Constraint::Pattern(pattern.parse().unwrap()))
});

libfuzzer_sys::fuzz_target!(|text: &str| {
    let value = text.into();
    assert_eq!(
        PATTERNS[0].accepts(&value),
        Constraint::Date.accepts(&value)
    );
    assert_eq!(
        PATTERNS[1].accepts(&value),
        Constraint::DateTime.accepts(&value)
    );
    if let Some(date) = IsoDate::from_standard(text) {
        assert_eq!(text.parse(), Ok(date));
    }
    for order in [None, Some(DateOrder::DayFirst), Some(DateOrder::MonthFirst)] {
        let typed = IsoDate::from_typed(text, order);
        if let Ok(date) = text.parse() {
            assert_eq!(typed, Ok(date));
        }
        if let Ok(date) = typed {
            assert_eq!(IsoDate::from_standard(&date.to_string()), Some(date));
            assert!(date.compare(date.in_utc()).is_eq());
        }
    }
});
