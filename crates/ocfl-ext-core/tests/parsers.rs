//! Digests, sidecars, JSON, names and inventories.

use std::cmp::Ordering;

use ocfl_ext_core::json::{self, KeyPath, Map, Number, Value};
use ocfl_ext_core::{Algorithm, Inventory, Sidecar, Versions};

/// The expected values are what md5sum, sha1sum, sha256sum, sha512sum and b2sum print.
#[test]
fn digests_of_abc() {
    for (name, expected) in [
        ("md5", "900150983cd24fb0d6963f7d28e17f72"),
        ("sha1", "a9993e364706816aba3e25717850c26c9cd0d89d"),
        (
            "sha256",
            "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad",
        ),
        (
            "sha512",
            "ddaf35a193617abacc417349ae20413112e6fa4e89a97ea20a9eeee64b55d39a\
             2192992a274fc1a836ba3c23a3feebbd454d4423643ce80e2a9ac94fa54ca49f",
        ),
        (
            "blake2b-512",
            "ba80a53f981c4d0d6a2797b69f12f6e94c212f14685ac4b74b12bb6fdbffa2d1\
             7d87c5392aab792dc252d5de4533cc9518d38aa8dbf1925ab92386edd4009923",
        ),
    ] {
        let algorithm: Algorithm = name.parse().unwrap();
        assert_eq!(algorithm.digest(b"abc").to_string(), expected, "{name}");
    }
}

#[test]
fn sidecar_forms() {
    let hex = "900150983cd24fb0d6963f7d28e17f72";
    let parse = |text: String| Sidecar::parse(text.as_bytes(), Algorithm::Md5, "f.json");
    for text in [
        format!("{hex} f.json"),
        format!("{hex} \t *f.json\r\n"),
        format!("{}\tf.json\n", hex.to_uppercase()),
    ] {
        assert!(parse(text).unwrap().matches(b"abc"));
    }
    for text in [
        hex.to_owned(),
        format!("{hex} g.json"),
        format!("{hex}0 f.json"),
        format!("g{} f.json", &hex[1..]),
        String::new(),
    ] {
        assert!(parse(text).is_err());
    }
    assert_eq!(
        Sidecar::of(b"abc", Algorithm::Md5).to_text("f.json"),
        format!("{hex}  f.json\n")
    );
}

#[test]
fn json_faults_have_a_code_and_a_place() {
    let deep = "[".repeat(65);
    let cases: [(&[u8], &str, &str); 9] = [
        (b"", "C001", "empty"),
        (b"{\n \"\xc3\xa9\": 1,\n}", "C001", "line 3, column 1"),
        (b"[01]", "C001", "line 1, column 2"),
        (b"\"\\ud800\"", "C001", "surrogate"),
        (
            b"{\"a\":[{\"b\":1,\"\\u0062\":2}]}",
            "C002",
            "line 1, column 14",
        ),
        (b"\xff\xfe{\0}\0", "C003", "UTF-16"),
        (b"{\0}\0", "C003", "UTF-16"),
        (b"\"caf\xe9\"", "C003", "Windows-1252"),
        (deep.as_bytes(), "C005", "64 levels"),
    ];
    for (text, code, words) in cases {
        let parsed = json::parse(text);
        assert!(parsed.value.is_none());
        assert_eq!(parsed.findings[0].code().id(), code);
        assert!(
            parsed.findings[0].message().contains(words),
            "{}",
            parsed.findings[0]
        );
    }
    assert_eq!(
        json::parse(cases[4].0).findings[0]
            .pointer()
            .unwrap()
            .as_str(),
        "/a/0/b"
    );
    assert!(
        json::parse(("[".repeat(64) + &"]".repeat(64)).as_bytes())
            .findings
            .is_empty()
    );
    assert_eq!(
        json::parse(&vec![b' '; json::MAX_BYTES + 1]).findings[0]
            .code()
            .id(),
        "C005"
    );
}

#[test]
fn json_keeps_order_and_spelling() {
    let text =
        r#"{"z":1.10,"a":[123456789012345678901234567890,-0.0,1E+2],"é\n\u001b\u009b😀":{}}"#;
    let value: Value = text.parse().unwrap();
    assert_eq!(value.to_string(), text);
    assert_eq!(
        format!("{value:#}").parse::<Value>().unwrap().to_string(),
        text
    );
}

#[test]
fn json_agrees_with_serde_json_on_mutated_text() {
    let sample = br#"{"key": [1, -2.5e3, true, null, "a\n\ud83d\ude00"], "other": {"x": false}}"#;
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..20_000 {
        let mut text = sample.to_vec();
        for _ in 0..random.usize(1..3) {
            text[random.usize(..sample.len())] = *random.choice(b" \"\\,:[]{}0-.u\t\x7f").unwrap();
        }
        let ours = json::parse(&text).value.map(|value| value.to_serde_json());
        assert_eq!(
            ours,
            serde_json::from_slice(&text).ok(),
            "{}",
            String::from_utf8_lossy(&text)
        );
    }
}

#[test]
fn a_large_map_still_finds_its_keys() {
    let mut map: Map = (0..100_u64).map(|n| (n.to_string(), n.into())).collect();
    assert_eq!(map.remove("3"), Some(3_u64.into()));
    assert_eq!(map.insert("99", true), Some(99_u64.into()));
    assert_eq!(
        (map.len(), map.get("50"), map.get("3")),
        (99, Some(&50_u64.into()), None)
    );
}

#[test]
fn numbers_compare_exactly() {
    let ascending = [
        "-1e400",
        "-10",
        "-9.5",
        "0",
        "0.001",
        "0.01",
        "9",
        "10",
        "100000000000000000001",
        "100000000000000000002",
    ];
    let compare = |left: &str, right: &str| {
        left.parse::<Number>()
            .unwrap()
            .compare(&right.parse().unwrap())
    };
    for (i, left) in ascending.iter().enumerate() {
        for (j, right) in ascending.iter().enumerate() {
            assert_eq!(compare(left, right), i.cmp(&j), "{left} {right}");
        }
    }
    assert!(
        [
            ("1.10", "1.1"),
            ("-0", "0.0"),
            ("1e2", "100"),
            ("12E-1", "1.2")
        ]
        .iter()
        .all(|(a, b)| compare(a, b) == Ordering::Equal)
    );
}

#[test]
fn any_key_can_be_named() {
    let mut random = fastrand::Rng::with_seed(2);
    let mut key = || {
        (0..random.usize(..4))
            .map(|_| {
                random
                    .choice(['a', '.', '\\', '"', ' ', '=', ':', 'é'])
                    .unwrap()
            })
            .collect::<String>()
    };
    for _ in 0..5000 {
        let path = KeyPath::new(key()).child(key());
        assert_eq!(
            KeyPath::parse_prefix(&format!("{path}=value")),
            Ok((path, "=value"))
        );
    }
    assert!(
        ["", "a..b", "a.", "a\\"]
            .iter()
            .all(|text| text.parse::<KeyPath>().is_err())
    );
}

fn inventory(head: &str, versions: &str, filler: usize) -> Result<Inventory, String> {
    let filler = "x".repeat(filler);
    let text = format!(
        r#"{{"manifest":{{"id":["{filler}"]}},"id":"o","digestAlgorithm":"sha256","head":"{head}","versions":{{{versions}}}}}"#
    );
    Inventory::read(&mut text.as_bytes())
        .unwrap()
        .map_err(|error| error.to_string())
}

#[test]
fn inventories_give_their_versions_by_number_at_any_size() {
    for filler in [0, 9 << 20] {
        let inventory =
            inventory("v010", r#""v010":{},"v009":{"state":{"head":[]}}"#, filler).unwrap();
        assert_eq!(
            (inventory.id().as_str(), inventory.algorithm()),
            ("o", Algorithm::Sha256)
        );
        assert_eq!(
            inventory.versions(),
            ["v009".parse().unwrap(), "v010".parse().unwrap()]
        );
        assert_eq!(
            inventory.select("9".parse().unwrap()).unwrap()[0].to_string(),
            "v009"
        );
        assert!(
            inventory
                .select(Versions::One("v1".parse().unwrap()))
                .is_err()
        );
    }
    for (head, versions) in [
        ("v1", ""),
        ("v1", r#""v1":{},"v2":{}"#),
        ("v1", r#""v1":{},"v1":{}"#),
        ("1", r#""1":{}"#),
    ] {
        assert!(inventory(head, versions, 0).is_err(), "{versions}");
    }
}

/// Hands out its text in pieces of random length.
struct Trickle<'a>(&'a [u8], fastrand::Rng);

impl std::io::Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let most = self.1.usize(1..9).min(buffer.len());
        self.0.read(&mut buffer[..most])
    }
}

#[test]
fn skipping_is_not_misled_by_strings_or_by_where_a_read_ends() {
    let mut random = fastrand::Rng::with_seed(3);
    for round in 0..500 {
        let mut text = || {
            (0..random.usize(1..6))
                .map(|_| {
                    random
                        .choice(['{', '}', '[', ']', '"', '\\', 'é', '\n', ','])
                        .unwrap()
                })
                .collect::<String>()
        };
        let (id, skipped) = (
            text(),
            serde_json::json!({text(): [text(), {"id": text()}], "n": null}),
        );
        let inventory = serde_json::json!({"a": skipped, "b": [skipped, text()], "c": text(), "d": -1.5, "digestAlgorithm": "sha512",
            "head": "v2", "id": id, "versions": {"v1": skipped, "v2": skipped}, "z": true});
        let whole = if round % 2 == 0 {
            format!("\u{feff}{inventory:#}")
        } else {
            inventory.to_string()
        };
        let read = |bytes: &[u8]| {
            Inventory::read(&mut Trickle(bytes, fastrand::Rng::with_seed(round))).unwrap()
        };
        let summary = read(whole.as_bytes()).unwrap();
        assert_eq!(
            (summary.id().as_str(), summary.versions().len()),
            (id.as_str(), 2)
        );
        assert!(read(&whole.as_bytes()[..random.usize(..whole.len())]).is_err());
        assert!(read(format!("{whole}}}").as_bytes()).is_err());
    }
}
