//! Any file can be read as an event. What is read is stored the same again, and can be applied and put in words.
#![no_main]

use ocfl_ext::history::Event;

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    let Ok(event) = Event::parse(file) else {
        return;
    };
    let stored = event.to_json().to_string();
    assert_eq!(Event::parse(stored.as_bytes()).as_ref(), Ok(&event));
    let _ = event.apply_to(&mut event.removed.clone());
    assert!(!event.in_words().is_empty());
});
