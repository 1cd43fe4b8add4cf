//! `import`.

use anyhow::Result;
use ocfl_ext::ImportError;
use ocfl_ext::ocfl_ext_core::json::Value;
use ocfl_ext::table::{self, Problem, Table};

use super::m3::archive_with_profile;
use crate::args::Import;
use crate::exit::{Exit, Refused};
use crate::output::{ChangeLog, Console, Line, Tone, plural};
use crate::session::{Session, read_input};

pub fn import(session: &mut Session, args: &Import) -> Result<Exit> {
    let archive = archive_with_profile(session, &args.profile)?;
    let table = match Table::read(
        &read_input(&args.file, table::MAX_BYTES)?,
        args.encoding.as_deref(),
    ) {
        Ok(table) => table,
        Err(problem) => return refuse(&mut session.console, args, &[problem]),
    };
    table
        .notes()
        .iter()
        .for_each(|note| session.console.note(&format!("{}: {note}", args.file)));
    session.write(&archive, args.write, |session, writer| {
        let (scan, console) = (session.scan(), &mut session.console);
        let plan = match writer.plan_import(&table, &scan) {
            Ok(plan) => plan,
            Err(ImportError::Invalid(problems)) => return refuse(console, args, &problems),
            Err(ImportError::Failed(error)) => return Err(error.into()),
            Err(error) => return Err(error.into()),
        };
        console.start_progress("importing", Some(plan.objects_to_change()));
        let mut log = ChangeLog::new(console)
            .with_unchanged((plan.objects() - plan.objects_to_change()) as u64);
        let result = writer.import(&plan, &scan, |outcome| log.record(outcome));
        log.finish(result)
    })
}

fn refuse(console: &mut Console, args: &Import, problems: &[Problem]) -> Result<Exit> {
    for problem in problems {
        if console.is_json() {
            let (row, column) = (
                problem.row.map_or(Value::Null, |row| row.into()),
                problem.column.as_deref().map_or(Value::Null, Value::from),
            );
            console.result(
                "problem",
                [
                    ("row", row),
                    ("column", column),
                    ("message", problem.message.as_str().into()),
                ],
                String::new(),
            );
        }
        console.stderr_lines([Line::new(
            Tone::Error,
            "error",
            format!(": {}: {problem}", args.file),
        )]);
    }
    Err(Refused(format!(
        "{} has {}; nothing was written",
        args.file,
        plural(problems.len() as u64, "problem")
    ))
    .into())
}
