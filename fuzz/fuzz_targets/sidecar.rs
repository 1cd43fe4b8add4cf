//! A sidecar that is read can be written and read again.
#![no_main]

use ocfl_ext_core::{Algorithm, Sidecar};

libfuzzer_sys::fuzz_target!(|text: &[u8]| {
    for &algorithm in Algorithm::ALL {
        if let Ok(sidecar) = Sidecar::parse(text, algorithm, "inventory.json") {
            let written = sidecar.to_text("inventory.json");
            assert_eq!(
                Sidecar::parse(written.as_bytes(), algorithm, "inventory.json"),
                Ok(sidecar)
            );
        }
    }
});
