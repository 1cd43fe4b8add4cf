//! `import`.

use anyhow::Result;
use ocfl_ext::ImportError;
use ocfl_ext::table::{self, Problem, Table};

use super::profile;
use crate::args::Import;
use crate::exit::{Exit, Refused};
use crate::input::{describe, read_input};
use crate::output::{ChangeLog, Console, Line, json_line, plural};
use crate::session::Session;

pub fn import(session: &mut Session, args: &Import) -> Result<Exit> {
    let archive = session.archive()?;
    let scan = session.scan();
    let console = &mut session.console;
    let archive = profile::apply(archive, &args.profile, console)?;
    let bytes = read_input(&args.file, table::MAX_BYTES)?;
    let table = match Table::read(&bytes, args.encoding.as_deref()) {
        Ok(table) => table,
        Err(problem) => return refuse(console, args, &[problem]),
    };
    drop(bytes);
    for note in table.notes() {
        let is_on_encoding = Some(note.as_str()) == table.encoding_note();
        let option = if is_on_encoding { " (--encoding)" } else { "" };
        console.note(&format!("{}: {note}{option}", args.file));
    }
    session.write_as_run(&archive, args.write, &args.run, |console, writer| {
        let plan = match writer.plan_import(&table, &scan) {
            Ok(plan) => plan,
            Err(ImportError::Invalid(problems)) => return refuse(console, args, &problems),
            Err(ImportError::Failed(error)) => return Err(error.into()),
            Err(error) => return Err(error.into()),
        };
        console.start_progress("importing", Some(plan.objects_to_change()));
        let unchanged = plan.objects() - plan.objects_to_change();
        let mut log = ChangeLog::new(console).with_unchanged(unchanged as u64);
        let result = writer.import(&plan, &scan, |outcome| log.record(outcome));
        log.finish(result)
    })
}

fn refuse(console: &mut Console, args: &Import, problems: &[Problem]) -> Result<Exit> {
    let file = &args.file;
    for problem in problems {
        if console.is_json() {
            console.result_line(json_line("problem", problem), Line::empty());
        }
        console.stderr_lines([Line::error(&format!("{file}: {}", describe(problem)))]);
    }
    let problems = plural(problems.len() as u64, "problem");
    Err(Refused(format!("{file} has {problems}; nothing was written")).into())
}
