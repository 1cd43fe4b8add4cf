//! The back end over HTTP, against a small store on loopback that misbehaves.

use std::collections::{HashMap, HashSet};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

use ocfl_ext_core::storage::{Precondition, Storage, StorageError};
use ocfl_ext_core::{Algorithm, Error, StorageRoot};
use ocfl_ext_s3::{ConfigError, S3Options, S3Storage};

const SECRET: &str = "dummy-secret-key";
const TOKEN: &str = "dummy-session-token";

#[derive(Clone, Copy, PartialEq)]
enum Habit {
    Refuses(&'static str, &'static str),
    HangsUp,
    IgnoresHeader(&'static str),
    /// Carries out each `PUT` that it can, and then reports a server error.
    LosesReplies,
    /// Carries out each request, but breaks off its answer the first time that it gets it.
    BreaksOffOnce,
}

type Keys = Arc<Mutex<HashMap<String, Vec<u8>>>>;

fn serve(habit: Habit) -> (S3Options, Keys) {
    let (listener, keys) = (TcpListener::bind("127.0.0.1:0").unwrap(), Keys::default());
    let options = S3Options::default()
        .endpoint(format!("http://{}", listener.local_addr().unwrap()))
        .keys("dummy", SECRET, Some(TOKEN.into()));
    let served = keys.clone();
    std::thread::spawn(move || {
        let mut seen = HashSet::new();
        for stream in listener.incoming() {
            answer(&stream.unwrap(), habit, &mut served.lock().unwrap(), &mut seen);
        }
    });
    (options, keys)
}

fn answer(
    mut stream: &TcpStream,
    habit: Habit,
    keys: &mut HashMap<String, Vec<u8>>,
    seen: &mut HashSet<String>,
) {
    let mut reader = BufReader::new(stream);
    let head: Vec<_> =
        reader.by_ref().lines().map(Result::unwrap).take_while(|line| !line.is_empty()).collect();
    let header = |name| {
        head.iter()
            .find_map(|line| line.strip_prefix(name)?.strip_prefix(": "))
            .filter(|_| habit != Habit::IgnoresHeader(name))
    };
    let mut body = vec![0; header("content-length").map_or(0, |length| length.parse().unwrap())];
    reader.read_exact(&mut body).unwrap();
    let [method, key, _] = head[0].split(' ').collect::<Vec<_>>()[..] else { panic!("{head:?}") };
    let tag = |keys: &HashMap<String, Vec<u8>>| {
        keys.get(key).map(|content| format!("\"{}\"", Algorithm::Md5.digest(content)))
    };
    let unmet = (header("if-none-match").is_some() && tag(keys).is_some())
        || header("if-match").is_some_and(|wanted| Some(wanted) != tag(keys).as_deref());
    let is_listing = key.contains("list-type=2");
    let breaks_off = habit == Habit::BreaksOffOnce
        && (method != "GET" || is_listing)
        && seen.insert(format!("{method} {key} {body:?}"));
    let (status, content) = match (habit, method) {
        (Habit::HangsUp, _) => return,
        (Habit::Refuses(status, code), _) => (
            status,
            format!("<Error><Code>{code}</Code><Request>{head:?} {SECRET}</Request></Error>")
                .into(),
        ),
        (_, "GET") if is_listing => ("200 OK", listing(keys).into()),
        (_, "GET") => keys
            .get(key)
            .map_or(("404 Not Found", Vec::new()), |content| ("200 OK", content.clone())),
        (_, "PUT") if unmet => ("412 Precondition Failed", Vec::new()),
        (_, "PUT") => {
            keys.insert(key.to_owned(), body);
            (
                if habit == Habit::LosesReplies { "500 Internal Server Error" } else { "200 OK" },
                Vec::new(),
            )
        }
        _ => ("204 No Content", keys.remove(key).map(|_| Vec::new()).unwrap_or_default()),
    };
    let (tag, date) = (tag(keys).unwrap_or_default(), "Mon, 01 Jan 2024 00:00:00 GMT");
    let head = format!(
        "HTTP/1.1 {status}\r\nconnection: close\r\netag: {tag}\r\nlast-modified: {date}\r\ncontent-length: {}\r\n\r\n",
        content.len()
    );
    let reply = [head.into_bytes(), content].concat();
    stream.write_all(&reply[..reply.len() - 9 * usize::from(breaks_off)]).unwrap();
}

fn listing(keys: &HashMap<String, Vec<u8>>) -> String {
    let entry = |key: &String| {
        format!(
            "<Contents><Key>{}</Key><Size>0</Size><LastModified>2024-01-01T00:00:00Z</LastModified></Contents>",
            &key["/bucket/".len()..]
        )
    };
    format!("<ListBucketResult>{}</ListBucketResult>", keys.keys().map(entry).collect::<String>())
}

fn write_twice(options: &S3Options) -> Result<(), StorageError> {
    let (storage, path) =
        (S3Storage::new("s3://bucket/vault/", options).unwrap(), "a%3a/file".parse().unwrap());
    let mut writer = storage.lock(&"a%3a".parse().unwrap())?;
    writer.put(&path, &mut &b"one"[..], Precondition::Absent)?;
    let read = (&storage as &dyn Storage).read(&path)?;
    writer.put(&path, &mut &b"two"[..], read.as_ref().into())
}

fn only_the_second_write() -> HashMap<String, Vec<u8>> {
    // In a URL, the key's own percent sign is encoded exactly once.
    [("/bucket/vault/a%253a/file".to_owned(), b"two".to_vec())].into()
}

#[test]
fn failures_are_clear_errors_without_secrets() {
    let cases = [
        (Habit::Refuses("403 Forbidden", "AccessDenied"), "access denied"),
        (Habit::Refuses("404 Not Found", "NoSuchBucket"), "the bucket does not exist"),
        (Habit::Refuses("503 Slow Down", "SlowDown"), "throttling"),
        (Habit::HangsUp, "the connection to the store failed"),
    ];
    std::thread::scope(|scope| {
        for (habit, words) in cases {
            scope.spawn(move || {
                let (options, _) = serve(habit);
                let storage = S3Storage::new("s3://bucket", &options).unwrap();
                let error = StorageRoot::new(storage.clone()).unwrap_err();
                let shown = format!("{error} {error:?} {options:?} {storage:?}");
                assert!(matches!(error, Error::Storage(_)) && shown.contains(words), "{shown}");
                assert!(!shown.contains(SECRET) && !shown.contains(TOKEN), "{shown}");
            });
        }
    });
}

#[test]
fn a_store_that_ignores_either_condition_needs_a_single_writer() {
    for header in ["if-none-match", "if-match"] {
        let (options, keys) = serve(Habit::IgnoresHeader(header));
        assert!(
            write_twice(&options).unwrap_err().to_string().contains("ignores conditional writes")
        );
        assert_eq!(keys.lock().unwrap().len(), 0);
        write_twice(&options.single_writer(true)).unwrap();
        assert_eq!(*keys.lock().unwrap(), only_the_second_write());
    }
}

#[test]
fn a_retry_of_a_write_that_did_succeed_is_no_conflict() {
    let (options, keys) = serve(Habit::LosesReplies);
    write_twice(&options).unwrap();
    assert_eq!(*keys.lock().unwrap(), only_the_second_write());
}

#[test]
fn settings_come_from_variables_and_profiles_and_nowhere_else() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let home = tempfile::tempdir().unwrap();
    std::fs::create_dir(home.path().join(".aws")).unwrap();
    let credentials = "\u{feff}[other]\r\naws_access_key_id=no\r\n[ work ]\r\n# note\r\naws_access_key_id = dummy-id\r\naws_secret_access_key = dummy\r\n";
    std::fs::write(home.path().join(".aws/credentials"), credentials).unwrap();
    std::fs::write(home.path().join(".aws/config"), "[profile work]\nregion = far-1\n").unwrap();
    let endpoint = format!("http://{}", listener.local_addr().unwrap());
    let open = |set: &[(&str, &str)]| {
        let all =
            [set, &[("HOME", home.path().to_str().unwrap()), ("AWS_ENDPOINT_URL", &endpoint)]]
                .concat();
        let options = S3Options::from_variables(|name| {
            all.iter().find(|(key, _)| *key == name).map(|(_, value)| value.to_string())
        })?;
        S3Storage::new("s3://bucket", &options)
    };
    assert!(matches!(open(&[]), Err(ConfigError::NoCredentials)));
    for faulty in [
        ("AWS_PROFILE", "none"),
        ("AWS_PROFILE", "other"),
        ("AWS_ACCESS_KEY_ID", "alone"),
        ("AWS_ENDPOINT_URL", "127.0.0.1:1"),
        ("AWS_REGION", "a b"),
    ] {
        assert!(
            matches!(open(&[faulty, ("AWS_PROFILE", "work")]), Err(ConfigError::Invalid(_))),
            "{faulty:?}"
        );
    }
    let storage = open(&[("AWS_PROFILE", "work")]).unwrap();
    std::thread::spawn(move || storage.open(&"key".parse().unwrap()).map(drop));
    let mut request = BufReader::new(listener.accept().unwrap().0).lines().map(Result::unwrap);
    let signature = request.find(|line| line.starts_with("authorization")).unwrap();
    assert!(
        signature.contains("Credential=dummy-id/") && signature.contains("/far-1/s3/"),
        "{signature}"
    );
}

#[test]
fn a_write_a_delete_and_a_listing_survive_a_broken_connection() {
    let (options, keys) = serve(Habit::BreaksOffOnce);
    write_twice(&options).unwrap();
    assert_eq!(*keys.lock().unwrap(), only_the_second_write());
    let storage = S3Storage::new("s3://bucket", &options).unwrap();
    storage
        .lock(&"x".parse().unwrap())
        .unwrap()
        .delete(&"vault/a%3a/file".parse().unwrap())
        .unwrap();
    assert_eq!(keys.lock().unwrap().len(), 0);
    keys.lock().unwrap().insert("/bucket/o/0=ocfl_object_1.1".to_owned(), Vec::new());
    let found = storage.discover().unwrap().map(|found| found.unwrap().path.to_string());
    assert_eq!(Vec::from_iter(found), ["o"]);
}
