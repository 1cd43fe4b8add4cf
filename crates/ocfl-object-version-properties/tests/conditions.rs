//! What each kind of condition means.

use ocfl_ext_core::json::Value;
use ocfl_object_version_properties::search::{Condition, Query};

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
