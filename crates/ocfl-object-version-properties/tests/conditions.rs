//! What each kind of condition means.

use ocfl_ext_core::json::{KeyPath, Map, Value};
use ocfl_object_version_properties::search::{Condition, Moment, Query};

#[test]
fn conditions_compare_by_the_type_of_the_stored_value() {
    let stored = r#"{"n":10,"s":"1.10","b":false,"day":"2020-02-29","at":"2020-02-29T23:30:00-02:00","odd":"2020-02-29T10-00-00",
        "word":"unknown","year":"2031","tags":["a","b"],"o":{"k":"<v"},"dc.title":"x","none":[]}"#;
    let stored: Value = stored.parse().unwrap();
    let holds = |text: &str| {
        Query::new()
            .and(text.parse().unwrap())
            .matches(stored.as_object().unwrap())
    };
    let met = [
        "n",
        "n>9",
        "n > 9",
        "n=1e1",
        "n<=10.0",
        "n!=x",
        "n~^10$",
        "s=1.10",
        "s!=1.1",
        "b=no",
        "b!=true",
        "day<today",
        "day=2020-02-29T12:00",
        "day<2021",
        "day<=2020",
        "day=2020-02",
        "day<Today",
        "year>2030",
        "year=2031",
        "word!=2030",
        "at=2020-03-01T01:30:00Z",
        "at=2020-03-01",
        "odd>2020-02-29T09:59:59.9",
        "tags=b",
        "tags!=b",
        "o",
        "o.k==<v",
        "o.k~v",
        "dc\\.title=x",
        "none",
    ];
    let unmet = [
        "x",
        "x!=1",
        "n<9",
        "n>x",
        "s=1.1",
        "b=true",
        "day>2020-02-29",
        "word>today",
        "day<yesterday",
        "day<31/12/2030",
        "day>2020",
        "word<today",
        "word>2030",
        "word>=2030-10",
        "year<2030",
        "tags=c",
        "o~k",
        "o.x",
        "dc.title",
        "none!=a",
    ];
    assert_eq!(
        met.into_iter()
            .filter(|text| !holds(text))
            .collect::<Vec<_>>(),
        [""; 0]
    );
    assert_eq!(
        unmet
            .into_iter()
            .filter(|text| holds(text))
            .collect::<Vec<_>>(),
        [""; 0]
    );
}

#[test]
fn slips_are_refused_instead_of_matching_nothing() {
    for text in [
        "",
        "=1",
        "a!1",
        "a=>1",
        "a<>1",
        "a=~x",
        "a:=1",
        "a~(",
        "a<2020-13-01",
        "a<2020-1-5",
        "a>2020-01-01T25:00",
    ] {
        assert!(text.parse::<Condition>().is_err(), "{text}");
    }
}

fn holds(condition: Condition, stored: &str) -> bool {
    let properties: Map = format!(r#"{{"a":{stored}}}"#).parse().unwrap();
    Query::new().and(condition).matches(&properties)
}

fn a() -> KeyPath {
    KeyPath::new("a")
}

#[test]
fn text_given_as_a_value_is_never_an_operator_a_date_or_a_number() {
    for text in ["=x", ">1", "~.*", " x ", "today", "2020-13-01", "10", ""] {
        let stored = Value::from(text).to_string();
        assert!(holds(Condition::equals(a(), text), &stored), "{text}");
        assert!(!holds(Condition::not_equals(a(), text), &stored), "{text}");
        let today = format!("\"{}\"", Moment::today());
        for other in ["\"x\"", "10", &today] {
            assert!(!holds(Condition::equals(a(), text), other), "{text}");
        }
    }
}

#[test]
fn values_and_moments_compare_with_their_own_kind() {
    let day: Moment = "2020-03-01".parse().unwrap();
    let list: Value = "[1,2]".parse().unwrap();
    assert!(holds(Condition::equals(a(), 10_u64), "1e1"));
    assert!(!holds(Condition::equals(a(), 10_u64), "\"10\""));
    assert!(!holds(Condition::less(a(), 10_u64), "10"));
    assert!(holds(Condition::less(a(), 10_u64), "[11,9]"));
    assert!(holds(Condition::less_or_equal(a(), 10_u64), "10"));
    assert!(!holds(Condition::greater(a(), 10_u64), "10"));
    assert!(holds(Condition::greater_or_equal(a(), 10_u64), "10"));
    assert!(holds(Condition::equals(a(), true), "true"));
    assert!(holds(Condition::equals(a(), Value::Null), "null"));
    assert!(holds(Condition::equals(a(), list.clone()), "[1,2]"));
    assert!(!holds(Condition::not_equals(a(), list), "[1,2]"));
    assert!(holds(
        Condition::equals(a(), day),
        "\"2020-02-29T23:30:00-02:00\""
    ));
    assert!(!holds(Condition::greater(a(), day), "\"unknown\""));
    assert!(holds(Condition::pattern(a(), "^B\\d").unwrap(), "\"B12\""));
    assert!(holds(Condition::present(a()), "null"));
    assert!(!holds(Condition::absent(a()), "null"));
}

#[test]
fn what_is_displayed_parses_to_the_same_condition() {
    let texts = [
        "a", "!a.b", "a\\=b=1", "a= x ", "a==<v", "a===", "a < =x", "a <= >", "a > =", "a!==",
        "a~^ x", "a<today",
    ];
    for text in texts {
        assert_eq!(text.parse::<Condition>().unwrap().to_string(), text);
    }
    let displayed = Condition::less(a(), "=1").to_string();
    let parsed: Condition = displayed.parse().unwrap();
    assert_eq!(parsed.operand(), Some("=1"));
    assert!(!holds("!a".parse().unwrap(), "1"));
    assert!("!a=1".parse::<Condition>().is_err());
}

#[test]
fn a_moment_is_written_in_utc_and_read_back() {
    for (text, written) in [
        ("2020-02-29", "2020-02-29"),
        ("2020-02-29T23:30:00.5-02:00", "2020-03-01T01:30:00.5"),
    ] {
        let moment: Moment = text.parse().unwrap();
        assert_eq!(moment.to_string(), written);
        let json = serde_json::to_string(&moment).unwrap();
        assert_eq!(json, format!("\"{written}\""));
        assert_eq!(serde_json::from_str::<Moment>(&json).unwrap(), moment);
    }
    assert!(serde_json::from_str::<Moment>("\"soon\"").is_err());
}
