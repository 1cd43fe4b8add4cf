//! Help, man pages and completions.

use crate::sandbox::Sandbox;

/// The help of a command and of all those below it.
fn help_of(sandbox: &Sandbox, command: &str) -> String {
    let help = sandbox
        .run(&format!("{command} --help"))
        .exits(0)
        .stdout_has(&["Example:\n"])
        .out
        .replace("ocfl-ext.exe", "ocfl-ext");
    let listed = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .map_while(|line| line.split_whitespace().next());
    let below: String = listed
        .filter(|name| *name != "help")
        .map(|name| help_of(sandbox, &format!("{command} {name}")))
        .collect();
    // The global options are the same everywhere, so the snapshot has them once.
    let own: Vec<_> = help
        .split("\n\n")
        .filter(|part| command.is_empty() || !part.starts_with("Global options:"))
        .collect();
    format!("=== ocfl-ext{command}\n{}\n{below}", own.join("\n\n"))
}

#[test]
#[cfg(feature = "s3")]
fn every_command_has_an_example_and_the_help_is_as_reviewed() {
    insta::assert_snapshot!("help", help_of(&Sandbox::new(), ""));
}

#[test]
fn completions_and_man_pages_know_the_commands() {
    let sandbox = Sandbox::new();
    for shell in ["bash", "zsh", "fish", "powershell"] {
        sandbox
            .run(&format!("completions {shell}"))
            .exits(0)
            .stdout_has(&["rehash", "allow-arrays"]);
    }
    sandbox.run("man pages").exits(0);
    assert!(
        std::fs::read_to_string(sandbox.path("pages/ocfl-ext-formats-add.1"))
            .unwrap()
            .contains("summary")
    );
}
