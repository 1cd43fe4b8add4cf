//! Any file can be read as a profile, and any profile can check a record.
#![no_main]

use ocfl_ext::m3::Translation;
use ocfl_ext::m3::houndstooth_m3::Profile;

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    let parsed = Profile::parse(file);
    assert!(parsed.profile.is_some() || !parsed.problems.is_empty());
    for class in parsed.profile.iter().flat_map(Profile::classes) {
        let record = class.properties().map(|property| {
            (
                property.name.clone(),
                property.display_label.as_str().into(),
            )
        });
        class.check(&record.collect());
        Translation::new(class);
    }
});
