//! Taking a run back.

use super::*;

#[test]
fn an_undo_leaves_what_has_changed_since_and_passes_the_check() {
    let root = Root::new();
    root.set("v2", r#"{"d": {"why": "x", "who": "y"}, "kept": 0}"#);
    let run = root.set("v2", r#"{"a": 1, "b": 1, "d": {"who": "y"}, "kept": null}"#);
    root.set("v2", r#"{"b": 2, "d": null}"#);
    let refuse_kept = |properties: &Map| match properties.get("kept") {
        Some(_) => vec![Finding::new(&codes::NOT_AN_OBJECT, "no")],
        None => Vec::new(),
    };
    let refused = Run::new().undo(&root.object(), run.id(), Some(&refuse_kept), WRITE);
    assert!(matches!(refused, Err(Error::Rejected(_))));

    let left = root.undo(&run).left;
    assert_eq!(
        Vec::from_iter(left.iter().map(|change| change.name.to_string())),
        ["b", "d.why"]
    );
    assert_eq!(root.get("v2").unwrap(), r#"{"b":2,"kept":0}"#);
    assert_eq!(root.events()[3].undoes.as_ref(), Some(run.id()));
    assert!(!root.undo(&run).changed());
}

#[test]
fn an_undo_keeps_what_an_entry_inherited_and_reaches_those_that_inherited_the_change() {
    let root = Root::new();
    root.set("v2", r#"{"a": 1}"#);
    SampleObject::new("o", 3).write(&root.storage, "o");
    let run = root.set("v3", r#"{"a": 2}"#);
    SampleObject::new("o", 4).write(&root.storage, "o");
    root.undo(&run);
    assert!(root.get("v4").is_err(), "an undo adds no entry");
    root.sync(&Update::new()).unwrap();
    assert_eq!(
        [root.get("v3").unwrap(), root.get("v4").unwrap()],
        [r#"{"a":1}"#; 2]
    );

    let run = root.set("v4", r#"{"a": 3}"#);
    SampleObject::new("o", 5).write(&root.storage, "o");
    root.sync(&Update::new()).unwrap();
    assert_eq!(root.take_notices(), "");
    root.undo(&run);
    assert_eq!(root.get("v5").unwrap(), r#"{"a":1}"#);
}

#[test]
fn an_undo_leaves_a_value_that_another_run_has_given_again_unless_that_was_undone() {
    let root = Root::new();
    let first = root.set("v2", r#"{"a": 1}"#);
    let second = root.set("v2", r#"{"a": 2}"#);
    root.undo(&second);
    assert!(root.undo(&first).changed());
    root.set("v2", r#"{"a": 1}"#);
    assert_eq!(root.undo(&first).left.len(), 1);
    assert_eq!(root.get("v2").unwrap(), r#"{"a":1}"#);
}

#[test]
fn an_undo_says_what_a_dropped_entry_held() {
    let root = Root::new();
    root.set("v2", r#"{"a": 1}"#);
    SampleObject::new("o", 1).write(&root.storage, "o");
    let run = Run::new();
    run.update(&root.object(), &Update::new().prune(), None, WRITE)
        .unwrap();
    assert!(!root.undo(&run).changed() && root.take_notices().contains(r#"It held {"a":1}"#));
}
