//! Tables that are too large for one buffer, one sorted run or one batch of objects.

use ocfl_ext::table::{ReadOptions, Remedy};
use ocfl_ext_core::storage::MemoryStorage;
use ocfl_ext_core::testing::{SampleObject, put};

use crate::archives::{head, import, open, plain, read_table};
use crate::sampling::sample;

const BUFFER: usize = 1 << 20;

#[test]
fn a_row_reads_the_same_wherever_the_buffer_ends_in_it() {
    let csv = ("id,note\r\n", "a,\"é\"\"\r\n😀\" \r\n", "b,x\r\nc,x\r\n");
    let array = (
        "[",
        r#"{"id":"a","note":"é\"\n😀"} , "#,
        r#"{"id":"b","note":"x"},{"id":"c"}]"#,
    );
    for (start, row, end) in [csv, array] {
        for before_end in sample(1..=row.len(), row.len()) {
            let padding = " ".repeat(BUFFER - start.len() - before_end);
            // The table must begin within the first buffer.
            let file = match start {
                "[" => format!(r#"[{{"id":"b"}},{}{row}{end}"#, &padding[11..]),
                _ => format!("{start}{padding}{row}{end}"),
            };
            let archive = open(plain(["a", "b"]));
            let problems = import(&archive, &file).unwrap_err();
            assert_eq!(
                Vec::from_iter(problems.iter().map(|it| it.row)),
                [Some(4)],
                "{problems:?}"
            );
            let archive = open(plain(["a", "b", "c"]));
            import(&archive, &file).unwrap();
            assert_eq!(head(&archive, "a"), r#"{"note":"é\"\n😀"}"#);
        }
    }
}

#[test]
fn the_encoding_is_told_from_the_whole_file() {
    let mut file = format!("id,note\n{}", "a,x\n".repeat(10) + &" ".repeat(BUFFER)).into_bytes();
    file.extend(b"a,caf\xe9\n");
    let table = read_table(&file, &ReadOptions::new()).unwrap();
    assert!(table.warnings()[0].contains("line 12 has \"café\""));
}

#[test]
fn rows_that_are_far_apart_still_meet() {
    let long = "x".repeat(BUFFER);
    let between = format!("b,{long}\nc,{long}\n").repeat(10);
    let archive = open(plain(["a", "b", "c"]));
    let problems = import(
        &archive,
        format!("id,note\na,one\n{between}{between}a,two\n"),
    )
    .unwrap_err();
    assert_eq!(problems.len(), 1);
    assert!(
        problems[0]
            .to_string()
            .starts_with("row 43, column note: conflicts with row 2")
    );
}

#[test]
fn only_the_first_thousand_bad_rows_are_listed() {
    let rows: String = (0..1500)
        .rev()
        .map(|number| format!("o{number},x\n"))
        .collect();
    let problems = import(&open(plain([])), format!("id,note\n{rows}")).unwrap_err();
    let (last, listed) = problems.split_last().unwrap();
    assert!(listed.iter().map(|it| it.row).eq((2..1002).map(Some)));
    assert_eq!((last.row, last.remedy), (None, Some(Remedy::CheckAgain)));
}

/// Past the first batches, a root without a layout is listed and no longer searched.
#[test]
fn late_ids_are_found_in_a_root_without_a_layout() {
    let storage = MemoryStorage::new();
    put(&storage, "0=ocfl_1.1", "ocfl_1.1\n");
    SampleObject::new("y", 1).write(&storage, "one");
    let unknown: String = (0..40_000)
        .map(|number| format!("o{number},,x\n"))
        .collect();
    let file = format!("id,version,note\ny,v2,x\ny,v1,x\nz,,x\n{unknown}");
    let first_problems = || {
        let problems = import(&open(storage.clone()), &file).unwrap_err();
        [problems[0].to_string(), problems[1].to_string()]
    };
    let [version, id] = first_problems();
    assert!(version.starts_with("row 2, column version"), "{version}");
    assert!(
        id.starts_with("row 4, column id: object \"z\" not found"),
        "{id}"
    );

    SampleObject::new("y", 1).write(&storage, "two");
    let [_, twin] = first_problems();
    assert!(
        twin.starts_with("row 3, column id") && twin.contains("two"),
        "{twin}"
    );
}
