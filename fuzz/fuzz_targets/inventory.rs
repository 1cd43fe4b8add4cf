//! Where the text is well-formed, skimming finds what a full parse finds.
#![no_main]

use ocfl_ext_core::Inventory;

libfuzzer_sys::fuzz_target!(|text: &[u8]| {
    if let Ok(inventory) = Inventory::read(&mut &*text).unwrap()
        && let Ok(full) = serde_json::from_slice::<serde_json::Value>(text)
    {
        assert_eq!(full["id"], inventory.id().as_str());
        assert_eq!(full["head"], inventory.head().to_string());
        assert_eq!(
            full["versions"].as_object().unwrap().len(),
            inventory.versions().len()
        );
    }
});
