//! What serde_json reads is not malformed, and what is read survives a rewrite.
#![no_main]

use ocfl_ext_core::json::{self, Value};

libfuzzer_sys::fuzz_target!(|text: &[u8]| {
    let parsed = json::parse(text);
    if parsed
        .findings
        .iter()
        .any(|finding| finding.code().id() == "C001")
    {
        assert!(serde_json::from_slice::<serde_json::Value>(text).is_err());
    }
    if let Some(value) = parsed.value {
        assert_eq!(
            format!("{value:#}").parse::<Value>().unwrap().to_string(),
            value.to_string()
        );
        value.to_serde_json();
    }
});
