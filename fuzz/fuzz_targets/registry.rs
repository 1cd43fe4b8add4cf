//! Any registry can be validated, and a migration that succeeds is valid and final.
#![no_main]

use ocfl_ext::property_registry::PropertyRegistry;
use ocfl_ext_core::storage::MemoryStorage;
use ocfl_ext_core::{Check, StorageRoot, WriteMode};

libfuzzer_sys::fuzz_target!(|text: &[u8]| {
    let storage = MemoryStorage::new();
    storage.insert("0=ocfl_1.1", "").unwrap();
    storage
        .insert("extensions/property-registry/config.json", text)
        .unwrap();
    let root = StorageRoot::new(storage).unwrap();
    if let Some(registry) = PropertyRegistry::validate(&root).unwrap().value {
        let mut values = registry.json_schema();
        registry.apply_defaults(&mut values);
        registry.check(&values);
    }
    if PropertyRegistry::migrate(&root, WriteMode::Write).is_ok() {
        assert!(!PropertyRegistry::validate(&root).unwrap().has_errors());
        assert!(
            !PropertyRegistry::migrate(&root, WriteMode::Write)
                .unwrap()
                .changed()
        );
    }
});
