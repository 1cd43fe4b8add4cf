//! The filters, `update`, `export` and the options of `import`.

use std::fs;
use std::process::Stdio;

use serde_json::json;

use crate::sandbox::{MAPS, Ran, Sandbox};

#[test]
fn ids_and_counts_in_json() {
    let sandbox = Sandbox::new();
    let ids = sandbox.run("search --ids --format json --any deaccessioned personal-data=true");
    assert_eq!(
        ids.json_lines(),
        [json!({"id": "ark:/99999/letters"}), json!({"id": MAPS})]
    );
    let counts = sandbox.run(
        "search --count-by retention-end-date --head --created-after 2021-12-31 --format json",
    );
    let expected = ["2025-06-30", "2071-12-31"].map(|value| json!({"value": value, "count": 1}));
    assert_eq!(counts.json_lines(), expected);
    sandbox
        .run("search --count-by retention")
        .exits(1)
        .stderr_has(&["not a registered"]);
    sandbox.run("search --count --ids").exits(2);
    sandbox
        .run("search --created-before soon")
        .exits(1)
        .stderr_has(&["--created-before"]);
}

#[test]
fn a_list_of_ids_means_those_objects_and_no_others() {
    let sandbox = Sandbox::new();
    let utf_16 = "\u{feff}ark:/99999/maps\r\n\r\n"
        .encode_utf16()
        .flat_map(u16::to_le_bytes);
    for (list, code, count) in [
        (
            sandbox.run("search --ids deaccessioned").out.into_bytes(),
            0,
            "3\n",
        ),
        (
            sandbox
                .run("search --ids deaccessioned --format json")
                .out
                .into_bytes(),
            0,
            "3\n",
        ),
        (utf_16.collect(), 0, "3\n"),
        (Vec::new(), 0, "0\n"),
        (b"ark:/99999/survey\nark:/99999/maps \n".to_vec(), 1, "1\n"),
    ] {
        sandbox.write("ids", list);
        let mut command = sandbox.command("search --count --ids-from -");
        command.stdin(Stdio::from(fs::File::open(sandbox.path("ids")).unwrap()));
        assert_eq!(Ran::from(command.output().unwrap()).exits(code).out, count);
    }
}

#[test]
fn an_update_of_everything_must_be_asked_for() {
    let sandbox = Sandbox::new();
    let before = sandbox.files();
    for filters in ["", "--any", "--id-prefix ''", "--shard 1/2"] {
        sandbox
            .run(&format!("update {filters} --set personal-data=no"))
            .exits(2);
    }
    sandbox.run("update --all").exits(2).stderr_has(&["--set"]);
    sandbox.write("none", "");
    sandbox
        .run("update --ids-from none --set personal-data=no")
        .exits(0)
        .stderr_has(&["no version matches"]);
    sandbox
        .run("update --all --set personal-data=no --dry-run")
        .exits(0)
        .stdout_has(&["3 would change"]);
    sandbox
        .run("update --all --unset packaging-format")
        .exits(1)
        .stdout_has(&["3 refused"]);
    assert_eq!(sandbox.files(), before);
}

#[test]
fn an_update_is_one_run_that_can_be_undone() {
    let sandbox = Sandbox::new();
    let before = sandbox.run("search --format json").out;
    sandbox.run("init --history").exits(0);
    let ran =
        sandbox.run("update --head --set retention-end-date=2099-01-01 -m Review --format json");
    let summary = ran.exits(0).json_lines().pop().unwrap();
    assert_eq!(summary["changed"], 3);
    sandbox
        .run(&format!("undo {}", summary["run"].as_str().unwrap()))
        .exits(0);
    assert_eq!(sandbox.run("search --format json").out, before);
}

#[test]
fn an_export_goes_to_a_file_or_to_standard_output_but_not_into_the_root() {
    let sandbox = Sandbox::new();
    let before = sandbox.files();
    let ran = sandbox
        .run("export --head -o all.XLSX --format json")
        .exits(0);
    assert_eq!(ran.json_lines()[0]["versions"], 3);
    sandbox
        .run("import all.XLSX")
        .exits(0)
        .stdout_has(&["3 objects: 0 changed"]);
    sandbox.run("export -o all.csv").exits(0);
    let printed = sandbox
        .run("export -o -")
        .exits(0)
        .stdout_has(&[",ocfl-ext-revision\r\n"])
        .out;
    assert_eq!(
        printed,
        fs::read_to_string(sandbox.path("all.csv")).unwrap()
    );
    sandbox.run("export unknown -o all.csv").exits(1);
    assert_eq!(
        printed,
        fs::read_to_string(sandbox.path("all.csv")).unwrap()
    );

    let page = sandbox.run("report -o -").exits(0).out;
    assert!(page.trim_end().ends_with("</html>") && !sandbox.path("-").exists());
    sandbox
        .run("export -o all.ods")
        .exits(2)
        .stderr_has(&[".xlsx or .csv"]);
    sandbox
        .run("export -o archive/all.csv")
        .exits(2)
        .stderr_has(&["within an OCFL"]);
    assert_eq!(sandbox.files(), before);
}

#[test]
fn refusals_name_the_options_that_help() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "t.csv",
        b"Ref,Keep until,Remark\nark:/99999/survey,2040-01-01,caf\xe9\n",
    );
    sandbox
        .run("import t.csv")
        .exits(1)
        .stderr_has(&["--column HEADING=id"]);
    sandbox
        .run("import t.csv --column Ref=id")
        .exits(1)
        .stderr_has(&["--ignore-column, --column"]);
    let options = "--column Ref=id --column 'Keep until=retention-end-date' --ignore-column remark";
    let ran = sandbox.run(&format!("import -q t.csv {options} --format json"));
    let summary = ran
        .exits(0)
        .stderr_has(&["warning: t.csv: the file is not UTF-8"])
        .json_lines()
        .pop();
    assert_eq!(summary.unwrap()["replaced_values"], 1);
    sandbox
        .run("import t.csv --sheet One")
        .exits(1)
        .stderr_has(&["no sheet"]);
}

#[test]
fn a_quiet_sync_prints_only_what_it_changed() {
    let sandbox = Sandbox::new();
    let idle = sandbox.run("sync -q").exits(0);
    assert_eq!(idle.out + &idle.err, "");
    sandbox
        .run("sync -q --format json")
        .exits(0)
        .stdout_has(&["\"summary\""]);
    sandbox
        .run("sync -q --fill personal-data=no")
        .exits(0)
        .stdout_has(&["2 changed"]);
}
