//! `import`.

use anyhow::{Context, Result};
use ocfl_ext::table::{Problem, ReadError, ReadOptions, Remedy, Table};
use ocfl_ext::{ImportError, ImportPlan, Map};

use super::profile;
use crate::args::Import;
use crate::exit::{Exit, Refused};
use crate::input::{describe, open_input};
use crate::output::{ChangeLog, Console, Line, json_line, plural};
use crate::session::Session;

pub fn import(session: &mut Session, args: &Import) -> Result<Exit> {
    let archive = session.archive()?;
    let scan = session.scan();
    let console = &mut session.console;
    let archive = profile::apply(archive, &args.profile, console)?;
    let table = match Table::read_from(open_input(&args.file)?, &options(args)) {
        Ok(table) => table,
        Err(ReadError::Invalid(problem)) => return refuse(console, args, &[problem]),
        Err(error) => return Err(error).with_context(|| format!("cannot read {}", args.file)),
    };
    for note in table.notes() {
        let is_on_encoding = Some(note.as_str()) == table.encoding_note();
        let option = if is_on_encoding { " (--encoding)" } else { "" };
        let text = format!("{}: {note}{option}", args.file);
        if table.warnings().contains(note) {
            console.warn(&text);
        } else {
            console.note(&text);
        }
    }
    let writer = session.writer_in_run(&archive, args.write, &args.run)?;
    let console = &mut session.console;
    let plan = match writer.plan_import(&table, &scan) {
        Ok(plan) => plan,
        Err(ImportError::Invalid(problems)) => return refuse(console, args, &problems),
        Err(ImportError::Failed(error)) => return Err(error.into()),
        Err(error) => return Err(error.into()),
    };
    console.start_progress("importing", Some(plan.objects_to_change()));
    let unchanged = plan.objects() - plan.objects_to_change();
    let totals = Map::from_iter([
        ("replaced_values", plan.replaced_values().into()),
        (
            "empty_cells_over_values",
            plan.empty_cells_over_values().into(),
        ),
        (
            "differing_unedited_rows",
            plan.differing_unedited_rows().into(),
        ),
    ]);
    let mut log = ChangeLog::new(console)
        .with_unchanged(unchanged as u64)
        .with_totals(totals);
    let result = writer.import(&plan, &scan, |outcome| log.record(outcome));
    let exit = log.finish(result)?;
    note_overwrites(console, &plan, exit);
    if plan.differing_unedited_rows() > 0 {
        console.note(&format!(
            "skipped {} with other values than the root has now. To apply such a row, empty its ocfl-ext-revision cell",
            plural(plan.differing_unedited_rows(), "unedited row")
        ));
    }
    Ok(exit)
}

fn options(args: &Import) -> ReadOptions {
    let mut options = ReadOptions::new();
    if let Some(encoding) = &args.encoding {
        options = options.encoding(encoding);
    }
    if let Some(sheet) = &args.sheet {
        options = options.sheet(sheet);
    }
    for column in &args.column {
        options = options.column(&column.heading, &column.name);
    }
    for heading in &args.ignore_column {
        options = options.ignore_column(heading);
    }
    options
}

fn note_overwrites(console: &mut Console, plan: &ImportPlan, exit: Exit) {
    if plan.rows_without_revision() == 0 {
        return;
    }
    if plan.replaced_values() > 0 {
        let bound = if exit == Exit::Done { "" } else { "at most " };
        console.note(&format!(
            "{} {bound}{}",
            console.verb("replaced", "replace"),
            plural(plan.replaced_values(), "stored value"),
        ));
    }
    match plan.empty_cells_over_values() {
        0 => {}
        1 => console.note("1 empty cell was skipped, so its stored value stays"),
        count => console.note(&format!(
            "{count} empty cells were skipped, so their stored values stay"
        )),
    }
}

fn refuse(console: &mut Console, args: &Import, problems: &[Problem]) -> Result<Exit> {
    let file = &args.file;
    for problem in problems {
        if console.is_json() {
            console.result_line(json_line("problem", problem), Line::empty());
        }
        console.stderr_lines([Line::error(&format!("{file}: {}", describe(problem)))]);
    }
    let count = match problems.split_last() {
        Some((last, listed)) if last.remedy == Some(Remedy::CheckAgain) => {
            format!("more than {}", plural(listed.len() as u64, "problem"))
        }
        _ => plural(problems.len() as u64, "problem"),
    };
    Err(Refused(format!("{file} has {count}; nothing was written")).into())
}
