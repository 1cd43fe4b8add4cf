//! Real processes: in parallel, killed, interrupted and cut off.

use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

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

fn assert_no_leftovers(sandbox: &Sandbox) {
    sandbox.run("validate --strict").expect(0, &[]);
    let leftovers: Vec<_> = sandbox
        .files()
        .into_keys()
        .filter(|path| {
            path.contains(".ocfl-ext") || path.ends_with(".pending") || path.ends_with('/')
        })
        .collect();
    assert_eq!(leftovers, [""; 0]);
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
        sandbox.run("validate").expect(0, &[]);
        if writers
            .iter_mut()
            .all(|writer| writer.try_wait().unwrap().is_some())
        {
            break;
        }
    }
    writers
        .into_iter()
        .for_each(|writer| _ = Ran::from(writer.wait_with_output().unwrap()).expect(0, &[]));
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
    assert_no_leftovers(&sandbox);
}

#[test]
fn writers_that_are_killed_at_random_moments_leave_old_or_new() {
    let (sandbox, mut random) = (Sandbox::plain(), fastrand::Rng::with_seed(7));
    (0..4).for_each(|number| sandbox.write(&format!("docs/{number}/spec.txt"), "text"));
    let line = |round: usize| match round % 6 {
        0 => format!("formats add F {} --summary s docs", round % 24),
        1 => format!(
            "formats rehash --folder-algorithm {0} --digest-algorithm {0}",
            ["sha1", "sha256", "md5"][round / 6 % 3]
        ),
        _ => format!("set {MAPS} a={round} b={round}"),
    };
    let (mut usual, mut interrupted, mut stored) = ([Duration::ZERO; 6], 0, String::new());
    for round in 0..600 {
        let (started, mut writer) = (Instant::now(), start(&sandbox, &line(round)));
        // The first rounds run to their end, to learn how long a write takes here.
        if round >= 6 {
            std::thread::sleep(usual[round % 6].mul_f64(random.f64() * 1.2));
            writer.kill().unwrap();
        }
        let finished = writer.wait().unwrap().success();
        usual[round % 6] = if round < 6 {
            started.elapsed()
        } else {
            usual[round % 6].mul_f64(if finished { 0.9 } else { 1.03 })
        };
        interrupted += usize::from(sandbox.run("validate").expect(0, &[]).out.contains("C011"));
        let (now, new) = (
            sandbox.run(&format!("get {MAPS} --format json")).out,
            format!("{{\"a\":\"{round}\",\"b\":\"{round}\"}}\n"),
        );
        assert!(
            now == new || round == 0 || (now == stored && !(finished && round % 6 > 1)),
            "round {round}: {now}"
        );
        stored = now;
        if round % 2 == 0 {
            sandbox.run("repair").expect(0, &[]);
            assert_no_leftovers(&sandbox);
        }
        if round > 120 && interrupted >= 25 {
            break;
        }
    }
    assert!(
        interrupted >= 25,
        "only {interrupted} kills came during a write"
    );
    sandbox.run("repair").expect(0, &[]);
    let formats = sandbox.run("formats list").out.lines().count() - 1;
    assert_eq!(
        sandbox
            .files()
            .keys()
            .filter(|path| path.ends_with("spec.txt"))
            .count(),
        4 * formats
    );
}

/// So much is printed for these objects that a command cannot finish while nobody reads it.
fn many_objects() -> Sandbox {
    let (sandbox, objects) = (
        Sandbox::plain(),
        ocfl_ext_core::storage::MemoryStorage::new(),
    );
    std::fs::remove_file(sandbox.path("archive/ocfl_layout.json")).unwrap();
    (0..3000).for_each(|number| {
        SampleObject::new(&format!("{number:0>900}"), 1).write(&objects, &format!("many/{number}"))
    });
    ocfl_ext_core::testing::files(&objects)
        .iter()
        .for_each(|(path, content)| sandbox.write(&format!("archive/{path}"), content));
    sandbox
}

#[test]
fn a_closed_pipe_and_ctrl_c_end_a_job_with_exit_2_and_no_damage() {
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
                .expect(2, &[])
                .err
                .matches("error")
                .count(),
            0
        );
    }

    let mut sync = start(&sandbox, "sync --adopt -j 2");
    let (mut out, mut printed) = (BufReader::new(sync.stdout.take().unwrap()), String::new());
    out.read_line(&mut printed).unwrap();
    assert!(
        Command::new("sh")
            .args(["-c", &format!("kill -INT {}", sync.id())])
            .status()
            .unwrap()
            .success()
    );
    out.read_to_string(&mut printed).unwrap();
    Ran::from(sync.wait_with_output().unwrap()).expect(2, &["interrupted"]);
    assert_no_leftovers(&sandbox);
    let adopted =
        sandbox.run("validate --format json").json_lines()[0]["objects_with_properties"].clone();
    assert!(
        adopted != 3003 && adopted == printed.matches("v1: added").count(),
        "{adopted}"
    );
}
