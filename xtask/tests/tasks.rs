//! Runs the fixtures, and shows that the runner can fail.

use std::fs;
use std::process::Command;

use ocfl_ext::ocfl_ext_core::Code;

fn xtask(args: &[&str]) -> Result<(), String> {
    let output = Command::new(env!("CARGO_BIN_EXE_xtask"))
        .args(args)
        .output()
        .unwrap();
    if output.status.success() {
        Ok(())
    } else {
        Err(String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
    }
}

#[test]
fn the_fixtures_pass_and_cover_every_code_and_rule() {
    xtask(&["conformance"]).unwrap();
}

#[test]
fn every_code_is_unique_explained_and_on_the_page() {
    for code in ocfl_ext::codes() {
        assert!(
            std::ptr::eq::<Code>(ocfl_ext::code(code.id()).unwrap(), code),
            "{code} is defined twice"
        );
        assert!(
            !code.title().is_empty()
                && code.explanation().ends_with('.')
                && code.help().ends_with('.'),
            "{code}"
        );
    }
    xtask(&["codegen", "--check"]).unwrap();
}

#[test]
fn a_missing_finding_an_extra_one_an_empty_run_and_a_gap_all_fail() {
    let fixtures = tempfile::tempdir().unwrap();
    let case = fixtures.path().join("suite/invalid/case");
    fs::create_dir_all(case.join("root/extensions/property-registry")).unwrap();
    fs::write(case.join("root/0=ocfl_1.1"), "ocfl_1.1\n").unwrap();
    fs::write(
        case.join("root/extensions/property-registry/config.json"),
        "",
    )
    .unwrap();
    fs::write(fixtures.path().join("rules.json"), "{}").unwrap();
    let finding = r#"{"code":"C001","object":null,"version":null,"path":"extensions/property-registry/config.json","pointer":null}"#;
    let run = |findings: &[&str], filter: &[&str]| {
        fs::write(
            case.join("case.json"),
            format!(
                r#"{{"description":"d","rules":["r"],"objects":0,"findings":[{}]}}"#,
                findings.join(",")
            ),
        )
        .unwrap();
        xtask(
            &[
                &[
                    "conformance",
                    "--fixtures",
                    fixtures.path().to_str().unwrap(),
                ],
                filter,
            ]
            .concat(),
        )
    };
    run(&[finding], &["case"]).unwrap();
    assert!(
        run(&[], &["case"])
            .unwrap_err()
            .contains("missing [], extra [{")
    );
    assert!(
        run(&[finding, finding], &["case"])
            .unwrap_err()
            .contains("}], extra []")
    );
    assert!(
        run(&[finding], &["other"])
            .unwrap_err()
            .contains("no case was run")
    );
    assert!(run(&[finding], &[]).unwrap_err().contains("no case for"));
}
