//! Each layout gives the mappings that its specification lists.

use ocfl_ext_core::json::Value;
use ocfl_ext_core::{Layout, ParseError};

const HASH_AND_ID: &str = "0003-hash-and-id-n-tuple-storage-layout";
const HASHED: &str = "0004-hashed-n-tuple-storage-layout";
const FLAT_OMIT: &str = "0006-flat-omit-prefix-storage-layout";
const TUPLE_OMIT: &str = "0007-n-tuple-omit-prefix-storage-layout";
const ODD: &str = "..hor/rib:le-$id";
const UUID: &str = "urn:uuid:6e8bc430-9c3a-11d9-9669-0800200c9a66";

fn layout(name: &str, config: &str) -> Result<Layout, ParseError> {
    Layout::new(
        name,
        format!("{{{config}}}")
            .parse::<Value>()
            .unwrap()
            .as_object()
            .unwrap(),
    )
}

/// An empty path means that the id has no place.
#[track_caller]
fn maps(name: &str, config: &str, mappings: &[(&str, &str)]) {
    let layout = layout(name, config).unwrap();
    for (id, path) in mappings {
        assert_eq!(
            layout.path(&(*id).into()).unwrap_or_default().as_str(),
            *path,
            "{id}"
        );
    }
}

#[test]
fn flat_direct() {
    maps(
        "0002-flat-direct-storage-layout",
        "",
        &[
            ("object-01", "object-01"),
            ("..hor_rib:lé-$id", "..hor_rib:lé-$id"),
            ("..", ""),
        ],
    );
}

#[test]
fn hash_and_id() {
    let long = "abcdefghij".repeat(10);
    let cut = format!(
        "5cc/73e/648/{long}-5cc73e648fbcff136510e330871180922ddacf193b68fdeff855683a01464220"
    );
    maps(
        HASH_AND_ID,
        "",
        &[
            ("object-01", "3c0/ff4/240/object-01"),
            (ODD, "487/326/d8c/%2e%2ehor%2frib%3ale-%24id"),
            (
                "..Hor/rib:lè-$id",
                "373/529/21a/%2e%2eHor%2frib%3al%c3%a8-%24id",
            ),
            (&format!("{long}a"), &cut),
        ],
    );
    let md5 = r#""digestAlgorithm":"md5","tupleSize":2,"numberOfTuples":15"#;
    maps(
        HASH_AND_ID,
        md5,
        &[(
            "object-01",
            "ff/75/53/44/92/48/5e/ab/b3/9f/86/35/67/28/88/object-01",
        )],
    );
    maps(
        HASH_AND_ID,
        r#""tupleSize":0,"numberOfTuples":0"#,
        &[(ODD, "%2e%2ehor%2frib%3ale-%24id")],
    );
}

#[test]
fn hashed() {
    let digest = "487326d8c2a3c0b885e23da1469b4d6671fd4e76978924b4443e9e3c316cda6d";
    maps(HASHED, "", &[(ODD, &format!("487/326/d8c/{digest}"))]);
    let short =
        r#""digestAlgorithm":"md5","tupleSize":2,"numberOfTuples":15,"shortObjectRoot":true"#;
    maps(
        HASHED,
        short,
        &[(ODD, "08/31/97/66/fb/6c/29/35/dd/17/5b/94/26/77/17/e0")],
    );
    maps(
        HASHED,
        r#""tupleSize":0,"numberOfTuples":0"#,
        &[(ODD, digest)],
    );
}

#[test]
fn flat_omit_prefix() {
    maps(
        FLAT_OMIT,
        r#""delimiter":":""#,
        &[
            ("namespace:12887296", "12887296"),
            (UUID, &UUID[9..]),
            ("a:", ""),
        ],
    );
    maps(
        FLAT_OMIT,
        r#""delimiter":"edu/""#,
        &[
            ("https://institution.edu/abc/edu/f8.05v", "f8.05v"),
            ("İ.EDU/x", "x"),
        ],
    );
    maps(
        FLAT_OMIT,
        r#""delimiter":"info:""#,
        &[("https://example.org/info:/12345/x54xz321/s3/f8.05v", "")],
    );
}

#[test]
fn tuple_omit_prefix() {
    maps(
        TUPLE_OMIT,
        r#""tupleSize":4,"numberOfTuples":2,"reverseObjectRoot":true"#,
        &[
            ("namespace:12887296", "6927/8821/12887296"),
            (UUID, "66a9/c002/6e8bc430-9c3a-11d9-9669-0800200c9a66"),
            ("abc123", "321c/ba00/abc123"),
            ("é", ""),
        ],
    );
    maps(
        TUPLE_OMIT,
        r#""delimiter":"edu/","zeroPadding":"right""#,
        &[
            ("https://institution.edu/3448793", "344/879/300/3448793"),
            (
                "https://institution.edu/abc/edu/f8.05v",
                "f8./05v/000/f8.05v",
            ),
        ],
    );
}

#[test]
fn differential() {
    let name = "0010-differential-n-tuple-omit-prefix-storage-layout";
    maps(
        name,
        "",
        &[
            ("druid:gh875jh5489", "gh/875/jh/5489"),
            ("urn:nbn:fi:111-0023815", "11/1-0/02/3815"),
            ("abc123xyz89", "ab/c12/3x/yz89"),
            ("short", ""),
        ],
    );
    let config =
        r#""delimiter":"edu/","tupleSegmentSizes":[3,4],"fullIdentifierAsObjectRoot":true"#;
    maps(
        name,
        config,
        &[(
            "https://institution.edu/abc/edu/f8a905v",
            "f8a/905v/f8a905v",
        )],
    );
}

#[test]
fn clean_path() {
    let (name, long) = (
        "0011-direct-clean-path-layout",
        ["abcdefghijabcdefghij"; 13].join(" "),
    );
    maps(
        name,
        r#""numberOfFallbackTuples":2"#,
        &[
            ("..hor_rib:lé-$id", "..hor_rib_lé-$id"),
            ("~ info:fedora/-obj#ec@t-\"01 ", "info_fedora/obj_ec_t-_01"),
            ("/test/ ~/.../blah", "test/_../blah"),
            (
                "https://hdl.handle.net/XXXXX/test/bl ah",
                "https_/hdl.handle.net/XXXXX/test/bl ah",
            ),
            (&long, "fallback/0/e/0eafabb38fa7f1583d1461afe980ebdc"),
        ],
    );
    maps(
        name,
        r#""encodeUTF":true,"fallbackDigestAlgorithm":"sha512","numberOfFallbackTuples":2"#,
        &[
            ("object=u123a-01", "object=u003Du123a-01"),
            ("object=u13a-01", "object=u13a-01"),
            (
                "~ info:fedora/-obj#ec@t-\"01 ",
                "=u007E=u0020info=u003Afedora/-obj=u0023ec=u0040t-=u002201=u0020",
            ),
            ("/test/ ~/.../blah", "test/=u0020~/=u002E../blah"),
            (
                &long,
                "fallback/b/8/b8acda4abac53237afa03d6bbb078e1bf46b40438bb256df79b8d9ff0e57b32a688156ad21755363ea19953c160c4dd6d4db175b71e9aa87d68937181a9f69d/9",
            ),
        ],
    );
}

#[test]
fn hash_and_no_prefix_id() {
    let name = "0012-hash-and-no-prefix-id-n-tuple-storage-layout";
    maps(name, "", &[(ODD, "487/326/d8c/%2e%2ehor%2frib%3ale-%24id")]);
    maps(
        name,
        r#""delimiters":["-"]"#,
        &[("object-01", "938/db8/c9f/01")],
    );
    let config = r#""digestAlgorithm":"md5","tupleSize":2,"numberOfTuples":15,"delimiters":["/"]"#;
    maps(
        name,
        config,
        &[(
            ODD,
            "5d/6e/4e/8c/b5/cd/0c/7a/8f/bf/65/c1/29/51/27/rib%3ale-%24id",
        )],
    );
    maps(
        name,
        r#""tupleSize":0,"numberOfTuples":0,"delimiters":["d"]"#,
        &[("abcd", "abcd"), ("abcdd", "d"), ("dé", "%c3%a9")],
    );
    maps(
        name,
        r#""tupleSize":0,"numberOfTuples":0,"delimiters":["c","d"]"#,
        &[("abcd", "d")],
    );
}

#[test]
fn parameters_that_a_specification_forbids_are_refused() {
    for (name, config) in [
        (HASHED, r#""tupleSize":0"#),
        (HASHED, r#""tupleSize":32,"numberOfTuples":3"#),
        (
            HASHED,
            r#""tupleSize":32,"numberOfTuples":2,"shortObjectRoot":true"#,
        ),
        (HASH_AND_ID, r#""tupleSize":"3""#),
        (HASH_AND_ID, r#""digestAlgorithm":"crc32""#),
        (FLAT_OMIT, ""),
        (TUPLE_OMIT, r#""zeroPadding":"middle""#),
    ] {
        assert!(layout(name, config).is_err(), "{name} {config}");
    }
}
