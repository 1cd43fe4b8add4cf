//! Stores that fail, lose replies or take conditions in their own way.

use std::collections::BTreeMap;

use ocfl_ext_core::storage::{Precondition, Storage, StorageError, StorageErrorKind};
use ocfl_ext_core::{Error, Scan, StorageRoot};
use ocfl_ext_s3::{S3Options, S3Storage};

use crate::server::{Habit, SECRET, Server, TOKEN};

pub fn write_twice(options: &S3Options) -> Result<(), StorageError> {
    let storage = S3Storage::new("s3://bucket/vault/", options).unwrap();
    let path = "a%3a/file".parse().unwrap();
    let mut writer = storage.lock(&"a%3a".parse().unwrap())?;
    writer.put(&path, &mut &b"one"[..], Precondition::Absent)?;
    let read = (&storage as &dyn Storage).read(&path)?;
    writer.put(&path, &mut &b"two"[..], read.as_ref().into())?;
    writer.confirm()
}

fn only_the_second_write() -> BTreeMap<String, Vec<u8>> {
    // In a URL, the key's own percent sign is encoded exactly once.
    [("/bucket/vault/a%253a/file".to_owned(), b"two".to_vec())].into()
}

fn delete(server: &Server) -> Result<(), StorageError> {
    server.state().keys = only_the_second_write();
    let storage = S3Storage::new("s3://bucket/vault", &server.options()).unwrap();
    storage
        .lock(&"a%3a".parse().unwrap())?
        .delete(&"a%3a/file".parse().unwrap())
}

#[test]
fn failures_are_clear_errors_without_secrets() {
    let cases = [
        (
            Habit::Refuses("403 Forbidden", "AccessDenied"),
            "access denied",
        ),
        (
            Habit::Refuses("400 Bad Request", "ExpiredToken"),
            "check the credentials",
        ),
        (
            Habit::Refuses("403 Forbidden", "InvalidObjectState"),
            "0=ocfl_1.1: this key is in an archive storage class; restore it",
        ),
        (
            Habit::Refuses("404 Not Found", "NoSuchBucket"),
            "the bucket does not exist",
        ),
        (
            Habit::Refuses("400 Bad Request", "AuthorizationHeaderMalformed"),
            "another region",
        ),
        (
            Habit::Refuses("400 Bad Request", "KMS.DisabledException"),
            "the request to the store failed",
        ),
        (Habit::Refuses("503 Slow Down", "SlowDown"), "throttling"),
        (
            Habit::Refuses("501 Not Implemented", "NotImplemented"),
            "does not support",
        ),
        (
            Habit::Refuses("403 Forbidden", "RequestTimeTooSkewed"),
            "the clocks of this machine and the store",
        ),
        (Habit::HangsUp, "the connection to the store failed"),
    ];
    std::thread::scope(|scope| {
        for (habit, words) in cases {
            scope.spawn(move || {
                let options = Server::start(habit).options();
                // A long key must not push the code out of the message.
                let storage =
                    S3Storage::new(&format!("s3://bucket/{}", "x".repeat(600)), &options).unwrap();
                let error = StorageRoot::new(storage.clone()).unwrap_err();
                let shown = format!("{error} {error:?} {options:?} {storage:?}");
                assert!(
                    matches!(error, Error::Storage(_)) && shown.contains(words),
                    "{shown}"
                );
                assert!(!shown.contains(SECRET) && !shown.contains(TOKEN), "{shown}");
                if let Habit::Refuses(_, code) = habit {
                    assert!(shown.contains(&format!("({code}: ")), "{shown}");
                }
            });
        }
    });
}

#[test]
fn a_bad_page_is_not_taken_for_the_end_of_a_listing() {
    let cases = [
        ("<Error><Code>AccessDenied</Code></Error>", "AccessDenied"),
        (
            "<html><body>Down for maintenance</body></html>",
            "something else than a listing",
        ),
        ("", "something else than a listing"),
        (
            "<ListBucketResult><IsTruncated>true</IsTruncated></ListBucketResult>",
            "does not say where the rest is",
        ),
        (
            "<ListBucketResult><IsTruncated>true</IsTruncated>\
             <NextContinuationToken>same</NextContinuationToken></ListBucketResult>",
            "the same page",
        ),
    ];
    std::thread::scope(|scope| {
        for (page, words) in cases {
            scope.spawn(move || {
                let server = Server::start(Habit::ListsAs(page));
                server
                    .state()
                    .keys
                    .insert("/bucket/0%3Docfl_1.1".to_owned(), Vec::new());
                let storage = S3Storage::new("s3://bucket", &server.options()).unwrap();
                let mut objects = StorageRoot::new(storage).unwrap().objects(&Scan::new());
                let error = format!("{:#?}", objects.next().unwrap().unwrap_err());
                assert!(error.contains(words), "{error}");
            });
        }
    });
}

#[test]
fn a_store_whose_conditions_do_not_work_needs_a_single_writer() {
    for (habit, words) in [
        (
            Habit::IgnoresHeader("if-none-match"),
            "ignores conditional writes",
        ),
        (
            Habit::IgnoresHeader("if-match"),
            "ignores conditional writes",
        ),
        (Habit::MatchesNoTag, "although its condition holds"),
    ] {
        let server = Server::start(habit);
        assert!(
            write_twice(&server.options())
                .unwrap_err()
                .to_string()
                .contains(words)
        );
        assert_eq!(server.state().keys.len(), 0);
        write_twice(&server.options().single_writer(true)).unwrap();
        assert_eq!(server.state().keys, only_the_second_write());
    }
}

#[test]
fn writes_get_past_bare_tags_lost_replies_and_passing_refusals() {
    for habit in [
        Habit::MatchesBareTagsOnly,
        Habit::LosesReplies,
        Habit::BreaksOffOnce,
        Habit::RefusesOnce("400 Bad Request", "RequestTimeout"),
        Habit::RefusesOnce("503 Slow Down", "SlowDown"),
        Habit::RefusesOnce("503 Service Unavailable", "ServiceUnavailable"),
    ] {
        let server = Server::start(habit);
        write_twice(&server.options()).unwrap();
        assert_eq!(server.state().keys, only_the_second_write());
    }
}

#[test]
fn a_delete_and_a_listing_survive_a_broken_connection() {
    let server = Server::start(Habit::BreaksOffOnce);
    delete(&server).unwrap();
    assert_eq!(server.state().keys.len(), 0);
    server
        .state()
        .keys
        .insert("/bucket/o/0=ocfl_object_1.1".to_owned(), Vec::new());
    let storage = S3Storage::new("s3://bucket", &server.options()).unwrap();
    let found = storage
        .discover()
        .unwrap()
        .map(|found| found.unwrap().path.to_string());
    assert_eq!(Vec::from_iter(found), ["o"]);
}

#[test]
fn a_delete_that_a_gateway_gave_up_on_is_watched() {
    let server = Server::start(Habit::RefusesOnce("504 Gateway Timeout", "GatewayTimeout"));
    delete(&server).unwrap();
    let keys = Vec::from_iter(server.state().keys.keys().cloned());
    assert!(
        keys[0].contains(".ocfl-ext.late-") && !keys.iter().any(|key| key.ends_with("file")),
        "{keys:?}"
    );
}

#[test]
fn a_throttled_delete_is_not_repeated_once_the_lease_is_lost() {
    let server = Server::start(Habit::ThrottlesDeletes);
    assert_eq!(
        delete(&server).unwrap_err().kind(),
        StorageErrorKind::Conflict
    );
    assert!(
        server
            .state()
            .requests
            .last()
            .unwrap()
            .starts_with("GET /bucket/vault/a%253a/.ocfl-ext.lock")
    );
}
