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

/// What the suite prints for a program that does not pass it.
#[cfg(unix)]
fn report_on(arguments: &[&str]) -> String {
    xtask(&[&["conformance"], arguments].concat()).unwrap_err()
}

#[cfg(unix)]
#[test]
fn a_validator_is_judged_by_its_exit_code() {
    let lenient = report_on(&["--command", "true"]);
    assert!(lenient.contains("invalid/sidecar-mismatch: exit 0, not 1"));
    assert!(!lenient.contains("/valid/") && lenient.contains(" 0 crashed"));
    assert!(!lenient.contains("name-missing") && !lenient.contains("\nlinks"));
    let with_rulings = report_on(&["--command", "true", "--all"]);
    assert!(with_rulings.contains("name-missing") && with_rulings.contains("\nlinks"));
    assert!(report_on(&["--command", "false"]).contains("valid/one-format: exit 1, not 0"));
    let crashing = report_on(&["--command", "sh -c 'echo oh >&2; exit 3'"]);
    assert!(
        crashing.contains("crashed with exit 3: oh") && crashing.contains("0 passed, 0 failed")
    );
    assert!(report_on(&["--command", "no-such-program"]).contains("cannot run no-such-program"));
}

#[cfg(unix)]
#[test]
fn a_writer_is_judged_by_the_root_that_it_leaves() {
    let file = "$0/one/extensions/object-version-properties/object_version_properties.json";
    let writer = |then: &str| format!("sh -c 'cp -R \"${{1%/*}}/after/.\" $0; {then}'");
    let case = "copy-forward-with";
    xtask(&["conformance", case, "--writer", &writer("touch $0/a.md")]).unwrap();
    for (then, fault) in [
        (format!("echo {{}} > {file}"), "properties.json is not as"),
        (format!("echo >> {file}"), ".sha512 is not as"),
        (format!("rm {file}"), "properties.json is missing"),
        (format!("touch {file}.bak"), ".bak should not be there"),
        ("echo >> $0/one/inventory.json".into(), "json has changed"),
        ("exit 1".into(), "exit 1, not 0"),
    ] {
        let report = report_on(&[case, "--writer", &writer(&then)]);
        assert!(report.contains(fault), "{report}");
    }
}
