//! Help, man pages and completions.

use crate::sandbox::Sandbox;

/// Every command, such as ` registry add`, by the names of the man pages.
fn commands(sandbox: &Sandbox) -> Vec<String> {
    sandbox.run("man pages").exits(0);
    let mut commands = Vec::new();
    for entry in std::fs::read_dir(sandbox.path("pages")).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        let words = name.trim_start_matches("ocfl-ext").trim_end_matches(".1");
        commands.push(words.replace('-', " "));
    }
    commands.sort();
    commands
}

fn help(sandbox: &Sandbox, command: &str, option: &str) -> String {
    let ran = sandbox.run(&format!("{command} {option}")).exits(0);
    ran.stdout_has(&["Example:\n"])
        .out
        .replace("ocfl-ext.exe", "ocfl-ext")
}

#[test]
#[cfg(feature = "s3")]
fn the_short_help_fits_a_screen_and_is_as_reviewed() {
    let sandbox = Sandbox::new();
    let mut all = String::new();
    for command in commands(&sandbox) {
        let short = help(&sandbox, &command, "-h");
        assert!(short.lines().count() <= 32, "{short}");
        all += &format!("=== ocfl-ext{command} -h\n{short}\n");
    }
    for command in ["", " set"] {
        all += &format!(
            "=== ocfl-ext{command} --help\n{}\n",
            help(&sandbox, command, "--help")
        );
    }
    insta::assert_snapshot!("help", all);
}

#[test]
fn the_top_level_help_lists_every_command_once() {
    let sandbox = Sandbox::new();
    let long = help(&sandbox, "", "--help");
    for command in commands(&sandbox) {
        if let Some(name) = command.split_whitespace().next() {
            assert_eq!(long.matches(&format!("\n  {name} ")).count(), 1, "{name}");
        }
    }
    sandbox.run("serach").exits(2).stderr_has(&["'search'"]);
}

#[test]
fn init_in_an_empty_folder_says_how_to_make_a_root() {
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path("new")).unwrap();
    sandbox
        .run("-r new init")
        .exits(2)
        .stderr_has(&["rocfl -r FOLDER init"]);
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
