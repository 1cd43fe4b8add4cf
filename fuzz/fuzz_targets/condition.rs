//! The first line is a condition, and the rest is the value that it is tried on.
#![no_main]

use ocfl_ext::version_properties::search::{Condition, Query};
use ocfl_ext_core::json::Map;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let (condition, value) = text.split_once('\n').unwrap_or((text, ""));
    let Ok(condition) = condition.parse::<Condition>() else {
        return;
    };
    assert_eq!(
        condition.name().to_string().parse().as_ref(),
        Ok(condition.name())
    );
    let mut properties = Map::new();
    properties
        .insert_path(
            condition.name(),
            value.parse().unwrap_or_else(|_| value.into()),
        )
        .unwrap();
    Query::new().and(condition).matches(&properties);
});
