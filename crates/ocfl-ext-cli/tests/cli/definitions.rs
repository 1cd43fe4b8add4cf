//! Checked constraints, dates, changes of the registries, and the warnings about what may surprise.

use std::fs;

use crate::sandbox::{MAPS, Sandbox};

const CONFIG: &str = "archive/extensions/property-registry/config.json";

fn edit_config(sandbox: &Sandbox, old: &str, new: &str) {
    let text = fs::read_to_string(sandbox.path(CONFIG)).unwrap();
    assert!(text.contains(old));
    sandbox.write(CONFIG, text.replace(old, new));
}

fn with(commands: &[&str]) -> Sandbox {
    let sandbox = Sandbox::new();
    for command in commands {
        sandbox.run(&command.replace("MAPS", MAPS)).exits(0);
    }
    sandbox
}

#[test]
fn a_breach_of_prose_warns_and_its_command_makes_it_an_error() {
    for (name, prose, bad) in [
        ("due", "a date in ISO 8601 YYYY-MM-DD format", "banana"),
        (
            "dc\\.seen at",
            "a datetime in ISO 8601 YYYY-MM-DDTHH-mm-ss format",
            "2020-01-02",
        ),
        (
            "state",
            "One of: 'yes', 'no, not $HOME', 'un\\known'",
            "perhaps",
        ),
    ] {
        let quote = |text: &str| shlex::try_quote(text).unwrap().into_owned();
        let sandbox = with(&[&format!(
            "registry add {} --description d --constraints {}",
            quote(name),
            quote(prose)
        )]);
        let set = |value: &str| {
            sandbox.run(&format!(
                "set {MAPS} --version 1 {}",
                quote(&format!("{name}={value}"))
            ))
        };
        sandbox
            .run(&format!("set {MAPS} {}", quote(&format!("{name}={bad}"))))
            .exits(0)
            .stderr_has(&["warning[R024]"]);
        let validated = sandbox.run("validate --format json").exits(0).json_lines();
        let help = validated[0]["help"].as_str().unwrap();
        let command = help
            .split('`')
            .nth(1)
            .unwrap()
            .strip_prefix("ocfl-ext ")
            .unwrap();
        sandbox.run(command).exits(0).stdout_has(&["edited"]);
        sandbox
            .run("validate")
            .exits(1)
            .stdout_has(&["error[R023]", "0 warnings"]);
        set(bad).exits(1).stderr_has(&["R023"]);
        if name == "state" {
            set("no, not $HOME").exits(0);
            set("un\\known").exits(0);
        }
    }
}

#[test]
fn set_import_and_search_read_the_same_dates() {
    let sandbox = Sandbox::new();
    for (typed, stored) in [
        ("2020-10-01Z", "2020-10-01Z"),
        ("2020-10-02+02:00", "2020-10-02+02:00"),
        ("20301001", "2030-10-01"),
        ("4 March 2031", "2031-03-04"),
        ("2031/03/05", "2031-03-05"),
        ("31-12-2031", "2031-12-31"),
    ] {
        sandbox
            .run(&format!("set {MAPS} 'retention-end-date={typed}'"))
            .exits(0)
            .stdout_has(&[stored]);
        sandbox.write(
            "t.csv",
            format!("id,version,retention-end-date\n{MAPS},1,{typed}\n"),
        );
        sandbox.run("import t.csv").exits(0).stdout_has(&[stored]);
        let ran = sandbox.run(&format!(
            "search 'retention-end-date<={typed}' 'retention-end-date>={stored}' --count"
        ));
        assert_eq!((ran.out.as_str(), ran.err.as_str()), ("2\n", ""), "{typed}");
    }
    sandbox.write(
        "t.csv",
        format!("id,retention-end-date\n{MAPS},04-03-2040\n"),
    );
    for command in [
        &format!("set {MAPS} --version 1 retention-end-date=04-03-2040"),
        "import t.csv",
        "search retention-end-date=04-03-2040",
    ] {
        sandbox
            .run(command)
            .exits(1)
            .stderr_has(&["2040-03-04 or 2040-04-03", "--date-order"]);
        sandbox
            .run(&format!("{command} --date-order mdy"))
            .exits(0)
            .stdout_has(&["2040-04-03"]);
    }
    let expiring = sandbox
        .run("search retention-end-date<15-06-2035")
        .exits(0)
        .stdout_has(&["survey"]);
    assert!(!expiring.out.contains("maps"));
    sandbox
        .run("search retention-end-date<banana")
        .exits(1)
        .stderr_has(&["condition `retention-end-date<banana` is at fault"]);
    sandbox
        .run(&format!("set {MAPS} retention-end-date=today+1y"))
        .exits(0);
    let soon =
        sandbox.run("search retention-end-date>today+360d retention-end-date<=now+367d --count");
    assert_eq!(soon.out, "1\n");
}

#[test]
fn every_date_that_the_m3_check_accepts_can_be_ordered() {
    let sandbox = Sandbox::plain();
    let profile = "m3_version: '1.0'\nclasses: {map: }\nproperties:\n  day: {available_on: map, data_type: 'xsd:date'}\n  at: {available_on: map, data_type: 'xsd:dateTime'}\n";
    sandbox.write("p.yml", profile);
    for assignment in [
        "day=2020-10-01Z",
        "day=2020-10-01+02:00",
        "day=-0044-03-15",
        "at=2020-09-30T24:00:00",
        "at=2020-10-01T09:30:00.0123456789-14:00",
    ] {
        sandbox
            .run(&format!("set {MAPS} {assignment} --m3 p.yml --class map"))
            .exits(0);
        let (name, _) = assignment.split_once('=').unwrap();
        let ran = sandbox.run(&format!("search {name}<=2020-10-01 --count"));
        assert_eq!(
            (ran.out.as_str(), ran.err.as_str()),
            ("1\n", ""),
            "{assignment}"
        );
    }
}

#[test]
fn without_a_date_property_other_dates_are_not_sorted_as_text() {
    let sandbox = Sandbox::plain();
    sandbox
        .run(&format!("set {MAPS} due=04-03-2040 shelf=20301001"))
        .exits(0);
    let ran = sandbox
        .run("search due<15-06-2035")
        .exits(0)
        .stderr_has(&["cannot be ordered"]);
    assert_eq!(ran.out, "");
    for condition in [
        "due=04-03-2040",
        "shelf<A",
        "shelf<30000000",
        "shelf<2030-10-02",
    ] {
        assert_eq!(
            sandbox.run(&format!("search {condition} --count")).out,
            "1\n",
            "{condition}"
        );
    }
}

#[test]
fn what_was_changed_by_hand_can_be_found_and_moved() {
    let sandbox = with(&[
        "registry add copys --description Copies",
        "set MAPS copys=10",
    ]);
    edit_config(&sandbox, "\"copys\"", "\"copies\"");
    sandbox
        .run("registry rename copys copies")
        .exits(0)
        .stdout_has(&["3 objects: 1 changed"]);
    edit_config(
        &sandbox,
        "\"Copies\",\n      \"type\": \"string\"",
        "\"Copies\", \"type\": \"number\"",
    );
    sandbox
        .run("search copies>9")
        .exits(0)
        .stdout_has(&["copies=\"10\""])
        .stderr_has(&["not its registered type"]);
    sandbox
        .run("registry edit copies --type number")
        .exits(0)
        .stdout_has(&["set copies = 10"]);
    sandbox.assert_no_leftovers();
}

#[test]
fn an_interrupted_rename_is_named_by_every_reader_and_completed_by_repair() {
    let sandbox = Sandbox::new();
    edit_config(&sandbox, "\"retention-end-date\"", "\"keep-until\"");
    let journal = r#"{"change": "rename", "from": "retention-end-date", "to": "keep-until"}"#;
    sandbox.write(
        "archive/extensions/property-registry/.ocfl-ext.journal",
        journal,
    );
    sandbox
        .run("search keep-until<2030")
        .exits(2)
        .stderr_has(&["not finished", "ocfl-ext repair"]);
    sandbox
        .run("search --format csv")
        .exits(0)
        .stderr_has(&["not finished"]);
    sandbox
        .run("get ark:/99999/survey")
        .exits(0)
        .stderr_has(&["not finished"]);
    sandbox.run("validate").exits(1).stdout_has(&["C011"]);
    sandbox
        .run("repair")
        .exits(0)
        .stdout_has(&["3 objects: 2 changed"]);
    sandbox
        .run("search keep-until<2030")
        .exits(0)
        .stdout_has(&["survey"]);
    sandbox.assert_no_leftovers();
}

#[test]
fn a_dry_run_shows_the_changes_and_writes_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("errata.txt", "None");
    let before = sandbox.files();
    for (command, words) in [
        (
            "registry edit personal-data --type string",
            "would set personal-data = \"true\"",
        ),
        (
            "registry rename personal-data private",
            "would set private = true",
        ),
        (
            "registry remove personal-data --values",
            "would unset personal-data",
        ),
        (
            "formats edit BagIt/v1.0 errata.txt",
            "would edit BagIt/v1.0",
        ),
        (
            "formats export BagIt/v1.0 out",
            "would create out/README.md",
        ),
    ] {
        sandbox
            .run(&format!("{command} --dry-run"))
            .exits(0)
            .stdout_has(&[words]);
        assert!(
            sandbox.files() == before && !sandbox.path("out").exists(),
            "{command}"
        );
    }
}

#[test]
fn options_that_contradict_each_other_are_refused() {
    let sandbox = Sandbox::new();
    let before = sandbox.files();
    for (command, code, words) in [
        (
            "add a --description d --type number --date",
            1,
            "does not fit",
        ),
        ("add a --description d --min 2 --max 1", 1, "no number"),
        ("add a --description d --one-of a,,b", 1, "empty value"),
        ("add a --description d --one-of a,b --default c", 1, "R008"),
        (
            "add a --description d --pattern '('",
            2,
            "not a regular expression",
        ),
        ("edit personal-data", 2, "required"),
        ("edit personal-data --required", 1, "cannot have a default"),
        ("edit personal-dta --optional", 1, "did you mean"),
        ("edit personal-data --type array", 1, "--allow-arrays"),
        ("edit retention-end-date --required", 1, "--allow-invalid"),
        (
            "edit packaging-format --optional --default Zip/1",
            1,
            "F020",
        ),
    ] {
        sandbox
            .run(&format!("registry {command}"))
            .exits(code)
            .stderr_has(&[words]);
        assert!(sandbox.files() == before, "{command}");
    }
}

#[test]
fn documentation_is_added_and_exported_but_never_replaced() {
    let sandbox = Sandbox::new();
    sandbox.write("more/errata.txt", "None");
    sandbox.write("README.md", "Another");
    sandbox.write("clash/README.md/inner.txt", "Another");
    sandbox
        .run("formats edit BagIt/v1.0 --summary Better more")
        .exits(0)
        .stdout_has(&["edited"]);
    sandbox
        .run("formats edit BagIt/v1.0 --summary Better more")
        .exits(0)
        .stderr_has(&["nothing was changed"]);
    sandbox
        .run("formats show BagIt/v1.0")
        .exits(0)
        .stdout_has(&["Better", "more/errata.txt"]);
    let before = sandbox.files();
    sandbox
        .run("formats edit BagIt/v1.0 --summary Worse README.md")
        .exits(1)
        .stderr_has(&["never replaced"]);
    sandbox
        .run("formats edit BagIt/v1.0 clash/.")
        .exits(1)
        .stderr_has(&["never replaced"]);
    sandbox
        .run("formats edit Zip/1 --summary s")
        .exits(1)
        .stderr_has(&["not a registered"]);
    sandbox
        .run("formats export BagIt/v1.0 archive/new")
        .exits(1)
        .stderr_has(&["storage root"]);
    sandbox
        .run("formats export BagIt/v1.0 .")
        .exits(1)
        .stderr_has(&["README.md: something else"]);
    assert!(sandbox.files() == before);

    sandbox
        .run("formats export BagIt/v1.0 out/bagit")
        .exits(0)
        .stdout_has(&["created out/bagit/README.md"]);
    assert_eq!(
        fs::read(sandbox.path("out/bagit/more/errata.txt")).unwrap(),
        b"None"
    );
    sandbox
        .run("formats export BagIt/v1.0 out/bagit")
        .exits(0)
        .stderr_has(&["nothing was written"]);
    sandbox.assert_no_leftovers();
}

#[test]
fn what_is_surprising_gets_a_warning_and_what_is_not_gets_none() {
    let sandbox = with(&[
        "registry add access --description d --one-of open,closed",
        "registry add tags --description d --type array --allow-arrays",
    ]);
    sandbox.write(
        "t.csv",
        "id,tags,deaccessioned.reason\nark:/99999/letters,\"x,y\",gone\n",
    );
    for (surprising, words, plain) in [
        (
            "search packaging-format=BagIt/1.0",
            "did you mean \"BagIt/v1.0\"",
            "search packaging-format=BagIt/v1.0",
        ),
        (
            "search access!=opne",
            "did you mean \"open\"",
            "search access=open",
        ),
        (
            "set MAPS access=open access=closed",
            "more than once",
            "set MAPS access=open",
        ),
        (
            "set MAPS tags=a,b",
            r#"write ["a","b"]"#,
            r#"set MAPS 'tags=["a,b"]'"#,
        ),
        (
            "set MAPS deaccessioned.reason=r",
            "stay available (v2)",
            "set MAPS --version all deaccessioned.reason=r",
        ),
        (
            "set MAPS --version all packaging-format=BagIt/v1.0",
            "different values",
            "set MAPS --version all access=open",
        ),
        ("import t.csv", "one item", "search tags"),
        ("import t.csv", "stay available (v1)", "search tags"),
        (
            "registry rename deaccessioned withdrawn",
            "will not know",
            "registry rename tags keywords",
        ),
    ] {
        let option = |command: &str| {
            if command.starts_with("search") {
                ""
            } else {
                "--dry-run"
            }
        };
        let run = |command: &str| {
            sandbox.run(&format!(
                "-q {} {}",
                command.replace("MAPS", MAPS),
                option(command)
            ))
        };
        run(surprising).exits(0).stderr_has(&["warning: ", words]);
        assert_eq!(run(plain).exits(0).err, "", "{plain}");
    }
    let plain = Sandbox::plain();
    plain
        .run("sync --fill shelf=B")
        .exits(0)
        .stderr_has(&["passed over 3 objects", "--adopt"]);
    assert_eq!(plain.run("sync --fill a.b=B").err, "");
}
