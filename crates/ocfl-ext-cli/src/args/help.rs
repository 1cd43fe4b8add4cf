//! The top-level help, which lists the commands by job. clap has no headings for commands.

use clap::Command;

const JOBS: [(&str, &[&str]); 7] = [
    ("Set up", &["init", "registry", "formats", "m3"]),
    ("Record", &["commit", "set", "unset", "update", "import"]),
    ("Find", &["get", "search", "export", "index"]),
    (
        "Check",
        &["validate", "explain", "report", "checkpoint", "diff"],
    ),
    ("Maintain", &["sync", "repair"]),
    ("History", &["log", "undo", "redact"]),
    ("Shell", &["completions", "man"]),
];

const TEMPLATE: &str =
    "{about-with-newline}\n{usage-heading} {usage}\n\n{before-help}{all-args}{after-help}";

/// `-h` gets a line for each job, and `--help` a line for each command.
pub fn with_commands_by_job(program: Command) -> Command {
    let mut short = "Commands:\n".to_owned();
    let mut long = String::new();
    for (job, names) in JOBS {
        short += &format!("  {job:<10}{}\n", names.join(", "));
        long += &format!("{job}:\n");
        for name in names {
            if let Some(about) = program.find_subcommand(name).and_then(Command::get_about) {
                long += &format!("  {name:<13}{about}\n");
            }
        }
        long.push('\n');
    }
    program
        .mut_subcommands(|command| command.hide(true))
        .override_usage("ocfl-ext [OPTIONS] <COMMAND>")
        .before_help(short.trim_end().to_owned())
        .before_long_help(long.trim_end().to_owned())
        .help_template(TEMPLATE)
}
