//! Real processes: in parallel, interrupted and cut off.

#[cfg(unix)]
use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Stdio};

use ocfl_ext_core::testing::SampleObject;

use crate::sandbox::{MAPS, Ran, Sandbox};

fn start(sandbox: &Sandbox, line: &str) -> Child {
    sandbox
        .command(line)
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

#[cfg(unix)]
pub fn press_ctrl_c(child: &Child) {
    use rustix::process::{Pid, Signal, kill_process};

    kill_process(Pid::from_child(child), Signal::INT).unwrap();
}

#[test]
fn forty_writers_lose_nothing_while_validation_sees_no_damage() {
    let sandbox = Sandbox::plain();
    sandbox.write("docs/deep/spec.txt", "text");
    let lines = (0..20).flat_map(|number| {
        [
            format!("set {MAPS} p{number}=x"),
            format!("formats add F {number} --summary s docs"),
        ]
    });
    let mut writers: Vec<_> = lines.map(|line| start(&sandbox, &line)).collect();
    loop {
        sandbox.run("validate").exits(0);
        if writers
            .iter_mut()
            .all(|writer| writer.try_wait().unwrap().is_some())
        {
            break;
        }
    }
    for writer in writers {
        Ran::from(writer.wait_with_output().unwrap()).exits(0);
    }
    assert_eq!(
        sandbox
            .run(&format!("get {MAPS} --format json"))
            .json_lines()[0]
            .as_object()
            .unwrap()
            .len(),
        20
    );
    assert_eq!(
        sandbox
            .files()
            .keys()
            .filter(|path| path.ends_with("docs/deep/spec.txt"))
            .count(),
        20
    );
    assert_eq!(sandbox.run("formats list").out.lines().count(), 21);
    sandbox.assert_no_leftovers();
}

/// So much is printed for these objects that a command cannot finish while nobody reads it.
fn many_objects() -> Sandbox {
    let (sandbox, objects) = (
        Sandbox::plain(),
        ocfl_ext_core::storage::MemoryStorage::new(),
    );
    std::fs::remove_file(sandbox.path("archive/ocfl_layout.json")).unwrap();
    for number in 0..3000 {
        SampleObject::new(&format!("{number:0>900}"), 1).write(&objects, &format!("many/{number}"));
    }
    for (path, content) in &ocfl_ext_core::testing::files(&objects) {
        sandbox.write(&format!("archive/{path}"), content);
    }
    sandbox
}

#[test]
fn a_closed_pipe_ends_a_job_with_exit_2_and_no_message() {
    let sandbox = many_objects();
    for line in [
        "search --format json",
        "search --format csv",
        "validate",
        "explain",
        "completions bash",
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        assert_eq!(
            Ran::from(sandbox.command(line).stdout(writer).output().unwrap())
                .exits(2)
                .err
                .matches("error")
                .count(),
            0
        );
    }
}

#[test]
#[cfg(unix)]
fn ctrl_c_ends_a_job_with_exit_2_and_no_damage() {
    let sandbox = many_objects();
    let mut sync = start(&sandbox, "sync --adopt -j 2");
    let mut out = BufReader::new(sync.stdout.take().unwrap());
    let mut said = BufReader::new(sync.stderr.take().unwrap())
        .lines()
        .map(Result::unwrap);
    let mut printed = String::new();
    out.read_line(&mut printed).unwrap();
    press_ctrl_c(&sync);
    // Its output stays unread, so that it cannot finish, until it has noticed.
    assert!(said.any(|line| line.contains("finishing the writes in progress")));
    out.read_to_string(&mut printed).unwrap();
    assert!(said.any(|line| line.contains("interrupted")));
    assert_eq!(sync.wait().unwrap().code(), Some(2));
    sandbox.assert_no_leftovers();
    let adopted =
        sandbox.run("validate --format json").json_lines()[0]["objects_with_properties"].clone();
    assert!(
        adopted != 3003 && adopted == printed.matches("v1: added").count(),
        "{adopted}"
    );
}
