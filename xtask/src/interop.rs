//! Installs other people's software under target/, and runs the scripts in `xtask/interop` against it.

use std::fs;
use std::process::Command;

use anyhow::Result;
use camino::{Utf8Path, Utf8PathBuf};

use crate::workspace::{self, cargo, root, target};

pub fn run(part: Option<&str>, corpus: Option<&Utf8Path>) -> Result<()> {
    workspace::run(&mut cargo(&["build", "--quiet", "--workspace"]))?;
    if part == Some("slurm") {
        let mut isolated = Command::new("unshare");
        isolated.args(["--net", "python3"]);
        return workspace::run(&mut with_script(isolated, "slurm.py"));
    }
    // Two environments, because ocfl-py pins a botocore that boto3 does not accept.
    let clients = python_with("clients", &["ocfl-py==2.1.0", "jsonschema"])?;
    let script = |environment: &Utf8Path, name: &str| {
        let mut command = with_script(Command::new(environment.join("python")), name);
        command.env("OCFL_PY", &clients);
        command
    };
    if part == Some("spreadsheets") {
        return workspace::run(&mut script(&clients, "spreadsheets.py"));
    }
    let wanted = |name| part.is_none_or(|part| part == name);
    if wanted("packed") {
        workspace::run(&mut script(&clients, "packed.py"))?;
    }
    if wanted("clients") {
        workspace::run(
            script(&clients, "clients.py")
                .env("ROCFL", workspace::rocfl()?)
                .args(corpus),
        )?;
    }
    if wanted("s3") {
        let environment = python_with("s3", &["moto[server]==5.2.7", "boto3", "duckdb"])?;
        for name in ["settings.py", "s3.py"] {
            workspace::run(&mut script(&environment, name))?;
        }
    }
    Ok(())
}

fn with_script(mut python: Command, name: &str) -> Command {
    python
        .arg("-B")
        .arg(root().join("xtask/interop").join(name))
        .env("OCFL_EXT", target().join("debug/ocfl-ext"))
        .env("REPOSITORY", root());
    python
}

/// The `bin` folder of a virtual environment that has `packages`.
fn python_with(name: &str, packages: &[&str]) -> Result<Utf8PathBuf> {
    let home = target().join("tools").join(name);
    let (stamp, wanted) = (home.join("installed"), packages.join(" "));
    if fs::read_to_string(&stamp).ok().as_ref() != Some(&wanted) {
        workspace::run(Command::new("python3").args(["-m", "venv", home.as_str()]))?;
        workspace::run(
            Command::new(home.join("bin/pip"))
                .args(["install", "--quiet", "--no-compile"])
                .args(packages),
        )?;
        fs::write(stamp, wanted)?;
    }
    Ok(home.join("bin"))
}
