//! The model as text and in serde.

use houndstooth_m3::{Cardinality, DataType, Indexing, Profile, Severity};
use serde_json::{from_str, to_string};

const PROFILE: &[u8] = b"m3_version: '1.0'
classes: {map: }
mappings: {z: {iri: 'urn:z'}, a: {iri: 'urn:a'}}
properties:
  shelf_mark:
    available_on: [map]
    definition: Where it is
    cardinality: {minimum: 1, maximum: 1}
    indexing: [symbol]
    mappings: {z: 'urn:z:1', a: 'urn:a:1'}
    validations: {match_regex: '^B'}
";

#[test]
fn a_profile_and_a_class_serialize_in_order() {
    let property = concat!(
        r#"{"name":"shelf_mark","display_label":"Shelf Mark","cardinality":"exactly_one","#,
        r#""data_type":"http://www.w3.org/2001/XMLSchema#string","#,
        r#""mappings":{"urn:z":["urn:z:1"],"urn:a":["urn:a:1"]},"#,
        r#""solr_fields":["shelf_mark_tsim"],"available_on":["map"],"definition":"Where it is","#,
        r#""usage_guidelines":null,"requirement":null,"match_regex":"^B","#,
        r#""whole_value_regex":"(?:[\\s\\S]*\\n)?B[\\s\\S]*","#,
        r#""controlled_values":{"sources":[],"values":[]},"contexts":[],"#,
        r#""section":null,"grouping":null,"members":null}"#
    );
    let head = concat!(
        r#""m3_version":"1.0","classes":[{"name":"map","display_label":"Map","iri":null}],"#,
        r#""mappings":[{"name":"z","display_label":"Z","iri":"urn:z"},"#,
        r#"{"name":"a","display_label":"A","iri":"urn:a"}]"#
    );
    let tail = r#""contexts":[],"sections":[],"groupings":[]"#;
    let parsed = Profile::parse(PROFILE);
    assert_eq!(
        to_string(&parsed).unwrap(),
        format!(r#"{{"profile":{{{head},"properties":[{property}],{tail}}},"problems":[]}}"#)
    );
    assert_eq!(
        to_string(&parsed.profile.unwrap().class("map")).unwrap(),
        format!(r#"{{"class":"map","properties":[{property}]}}"#)
    );
}

#[test]
fn problems_and_violations_serialize_with_their_place() {
    let problem = to_string(&Profile::parse(b"\nm3_version: 1").problems[0]).unwrap();
    let start = r#"{"code":"M003","severity":"error","line":2,"column":13,"message":"#;
    assert!(problem.starts_with(start), "{problem}");

    let profile = Profile::parse(PROFILE).profile.unwrap();
    let record = from_str(r#"{"shelf_mark": "twelve"}"#).unwrap();
    let violation = to_string(&profile.class("map").unwrap().check(&record)[0]).unwrap();
    let start = r#"{"code":"M022","severity":"error","property":"shelf_mark","message":"#;
    assert!(violation.starts_with(start), "{violation}");
}

fn assert_names<T>(names: &str)
where
    T: std::str::FromStr + ToString + serde::Serialize + serde::de::DeserializeOwned,
{
    for name in names.split(' ') {
        let json = format!("\"{name}\"");
        let parsed: T = name.parse().ok().expect(name);
        assert_eq!(to_string(&parsed).unwrap(), json);
        assert_eq!(from_str::<T>(&json).unwrap().to_string(), name);
    }
}

#[test]
fn a_name_is_the_same_as_text_and_in_serde() {
    assert_names::<Cardinality>("exactly_one one_or_more zero_or_one zero_or_more");
    assert_names::<Indexing>("displayable facetable searchable sortable symbol");
    assert_names::<Indexing>("stored_searchable stored_sortable fulltext_searchable");
    assert_names::<Severity>("warning error");
    assert_eq!(
        "fatal".parse::<Severity>().unwrap_err().to_string(),
        r#""fatal" is not one of warning, error"#
    );

    let date: DataType = "xsd:date".parse().unwrap();
    assert_eq!(date.to_string(), "xsd:date");
    assert_eq!(
        from_str::<DataType>(&to_string(&date).unwrap()).unwrap(),
        date
    );
}
