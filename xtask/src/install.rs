//! Installs the command in each way that a user may, and follows the first guide with it.

use std::process::Command;

use anyhow::{Context, Result, ensure};
use camino::Utf8Path;

use crate::interop::test_of_guides;
use crate::package::cargo_in;
use crate::workspace::{self, children, output, python_with, root, scratch};

/// `package` is the unpacked crate of the command. In `outside`, Cargo finds the others.
pub fn every_way(package: &Utf8Path, outside: &Utf8Path) -> Result<()> {
    with_cargo("the packages", outside, &["--path", package.as_str()])?;
    let (_kept, empty) = scratch()?;
    let url = format!("file://{}", root());
    let from_git = ["--locked", "--git", &url, "ocfl-ext-cli"];
    with_cargo("the last commit", &empty, &from_git)?;
    from_a_wheel()
}

fn with_cargo(source: &str, home: &Utf8Path, arguments: &[&str]) -> Result<()> {
    let install = ["install", "--quiet", "--debug", "--root", home.as_str()];
    workspace::run(cargo_in(home, &install).args(arguments))?;
    try_out(source, &home.join("bin"))
}

fn from_a_wheel() -> Result<()> {
    let (_kept, folder) = scratch()?;
    let (wheels, home) = (folder.join("wheels"), folder.join("environment"));
    let maturin = python_with("maturin", &["maturin>=1.9,<2"])?.join("maturin");
    let build = ["build", "--release", "--locked", "--out", wheels.as_str()];
    workspace::run(workspace::build_tool(maturin.as_str()).args(build))?;
    let wheel = children(&wheels)?.pop().context("no wheel was built")?;
    workspace::run(Command::new("python3").args(["-m", "venv", home.as_str()]))?;
    let install = ["install", "--quiet", "--no-index", wheel.as_str()];
    workspace::run(alone(&home.join("bin"), "pip").args(install))?;
    try_out(wheel.file_name().unwrap_or_default(), &home.join("bin"))
}

/// With nothing but `folder` on the PATH, and so without Rust.
fn alone(folder: &Utf8Path, program: &str) -> Command {
    let mut command = Command::new(folder.join(program));
    command.env("PATH", folder);
    command
}

fn try_out(source: &str, folder: &Utf8Path) -> Result<()> {
    let archive = workspace::example_archive();
    let printed = output(alone(folder, "ocfl-ext").args(["validate", "-r", archive.as_str()]))?;
    ensure!(printed.starts_with("valid: 3 objects"), "{printed}");
    workspace::run(test_of_guides()?.env("OCFL_EXT_INSTALLED", folder.join("ocfl-ext")))?;
    println!("installed from {source}, the command runs the first guide");
    Ok(())
}
