//! Readers and writers at the same time. A race that this finds gets a forced test in `interleavings`.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use ocfl_ext::WriteMode;
use ocfl_ext::format_registry::{PackagingFormatRegistry, Rehash};
use ocfl_ext::version_properties::Update;
use ocfl_ext_core::json::KeyPath;
use ocfl_ext_core::storage::Storage;
use ocfl_ext_core::testing::{files, put};
use ocfl_ext_core::{Algorithm, Versions};
use ocfl_ext_s3::{S3Options, S3Storage};

use crate::archives::{add_format, findings, head, open, register, registered};

/// Writers register, use what they registered, flip a value back and forth, and rehash.
fn race(storage: impl Storage + 'static) {
    let (archive, done) = (open(storage), AtomicBool::new(false));
    let set = |name: &str, value: &str| {
        archive
            .writer(WriteMode::Write)
            .update(
                &"o".into(),
                &Update::new().set(Versions::Head, KeyPath::new(name), value),
            )
            .unwrap()
    };
    let write = |number: usize| {
        let name = format!("p{number}");
        register(
            &archive,
            &format!(r#"{{"{name}": {{"description": "d"}}}}"#),
        )
        .and(add_format(&archive, &name))
        .unwrap();
        set(&name, "x");
        set("packagingFormat", &format!("{name}/1"));
        for round in 0..6 {
            set("note", ["a", "b"][round % 2]);
        }
        let algorithm = Some(Algorithm::ALL[number % 5]);
        PackagingFormatRegistry::rehash(
            archive.root(),
            Rehash {
                folders: algorithm,
                sidecar: algorithm,
            },
            WriteMode::Write,
        )
        .unwrap();
    };
    std::thread::scope(|scope| {
        scope.spawn(|| {
            while !done.load(Ordering::SeqCst) {
                assert_eq!(
                    Vec::from_iter(
                        findings(&archive)
                            .into_iter()
                            .filter(|finding| finding.code().id() != "C011")
                    ),
                    []
                );
            }
        });
        let writers: Vec<_> = (0..8)
            .map(|number| scope.spawn(move || write(number)))
            .collect();
        let results: Vec<_> = writers
            .into_iter()
            .map(|writer| writer.join().is_ok())
            .collect();
        done.store(true, Ordering::SeqCst);
        assert_eq!(results, [true; 8]);
    });
    assert!((0..8).all(|number| head(&archive, "o").contains(&format!("\"p{number}\":\"x\""))));
    assert_eq!(
        PackagingFormatRegistry::open(archive.root())
            .unwrap()
            .unwrap()
            .formats()
            .len(),
        9
    );
    assert_eq!(findings(&archive), []);
}

#[test]
fn in_memory() {
    for _ in 0..5 {
        race(registered(["o"]));
    }
}

#[test]
fn on_s3() {
    let bucket = S3Storage::in_memory(&S3Options::default()).unwrap();
    for (path, content) in &files(&registered(["o"])) {
        put(&bucket, path, content);
    }
    bucket.add_latency(Duration::from_micros(100));
    race(bucket);
}
