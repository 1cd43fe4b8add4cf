//! The figures of an audit, and the cost of one on S3.

use ocfl_ext::Scan;
use ocfl_ext_core::testing::{SampleObject, files, put};
use ocfl_ext_s3::{S3Options, S3Storage};

use crate::archives::{add_format, findings, open, registered, store};

#[test]
fn everything_is_counted_and_every_list_is_bounded() {
    let storage = registered(["without"]);
    add_format(&open(storage.clone()), "Unused").unwrap();
    for number in 0..1200 {
        let id = format!("o{number}");
        SampleObject::new(&id, 3).write(&storage, &id);
        let first = format!(
            r#"{{"packagingFormat": "F{number}", "p{number}": 1, "deaccessioned": {{"reason": "r"}}}}"#
        );
        store(
            &storage,
            &id,
            &format!(
                r#"{{"v1": {first}, "v2": {{"packagingFormat": "Bag/1", "end-date": "203{}-01-01"}}}}"#,
                number % 2
            ),
        );
    }
    let audit = open(storage)
        .audit(&Scan::new(), |_| std::ops::ControlFlow::Continue(()))
        .unwrap();
    assert_eq!(
        (
            audit.summary.objects,
            audit.versions,
            audit.unknown_versions
        ),
        (1201, 3602, 1200)
    );
    let formats: Vec<_> = audit
        .formats
        .iter()
        .map(|format| {
            (
                format.reference.as_str(),
                format.registered,
                format.versions,
            )
        })
        .collect();
    assert_eq!(
        (&formats[..3], formats.len()),
        (
            &[
                ("Bag/1", true, 1200),
                ("Unused/1", true, 0),
                ("F0", false, 1)
            ][..],
            102
        )
    );
    assert_eq!(
        (
            audit.versions_of_other_formats,
            audit.versions_without_format
        ),
        (1100, 2)
    );
    assert_eq!(
        (
            audit.deaccessioned.len(),
            audit.deaccessioned_total,
            audit.properties.len(),
            audit.has_other_properties
        ),
        (1000, 1200, 108, true)
    );
    let dated = audit
        .properties
        .iter()
        .find(|property| property.name.to_string() == "end-date")
        .unwrap();
    assert_eq!(
        (dated.versions, &dated.years),
        (1200, &[(2030, 600), (2031, 600)].into())
    );
    let groups: Vec<_> = audit
        .findings
        .iter()
        .map(|group| (group.code.id(), group.count, group.examples.len()))
        .collect();
    assert_eq!(
        groups,
        [
            ("F020", 1200, 5),
            ("R020", 1200, 5),
            ("V003", 1200, 5),
            ("R009", 1, 1)
        ]
    );
}

#[test]
fn validation_on_s3_takes_three_requests_an_object_and_a_few_more() {
    let ids: Vec<_> = (0..200).map(|number| number.to_string()).collect();
    let (storage, bucket) = (
        registered(ids.iter().map(String::as_str)),
        S3Storage::in_memory(&S3Options::default().single_writer(true)).unwrap(),
    );
    for id in &ids {
        store(&storage, id, r#"{"v1": {}, "v2": {}}"#);
    }
    for (path, content) in &files(&storage) {
        put(&bucket, path, content);
    }
    let before = bucket.requests();
    assert_eq!(findings(&open(bucket.clone())), []);
    assert!(
        (600..=630).contains(&(bucket.requests() - before)),
        "{}",
        bucket.requests() - before
    );
}
