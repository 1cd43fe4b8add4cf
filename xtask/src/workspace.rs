//! The checkout, and the tools that tasks run in it.

use std::env;
use std::fs;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use camino::{Utf8Path, Utf8PathBuf};
use serde::de::DeserializeOwned;
use tempfile::TempDir;

pub fn root() -> &'static Utf8Path {
    Utf8Path::new(env!("CARGO_MANIFEST_DIR"))
        .parent()
        .expect("xtask is in the workspace")
}

pub fn target() -> Utf8PathBuf {
    root().join(env::var("CARGO_TARGET_DIR").as_deref().unwrap_or("target"))
}

pub fn example_archive() -> Utf8PathBuf {
    root().join("conformance-fixtures/example-archive")
}

pub fn cargo(args: &[&str]) -> Command {
    let mut command = build_tool(env::var("CARGO").as_deref().unwrap_or("cargo"));
    command.args(args);
    command
}

/// Cargo, or a program that runs it, in the checkout.
pub fn build_tool(program: &str) -> Command {
    let mut command = Command::new(program);
    // `cargo run` describes this package in the environment, which would make build scripts run again.
    for (name, _) in env::vars()
        .filter(|(name, _)| name.starts_with("CARGO_PKG_") || name.starts_with("CARGO_MANIFEST_"))
    {
        command.env_remove(name);
    }
    command.current_dir(root());
    command
}

pub fn run(command: &mut Command) -> Result<()> {
    let status = command
        .status()
        .with_context(|| format!("cannot run {command:?}"))?;
    ensure!(status.success(), "{command:?} ended with {status}");
    Ok(())
}

pub fn output(command: &mut Command) -> Result<String> {
    let output = command
        .stderr(Stdio::inherit())
        .output()
        .with_context(|| format!("cannot run {command:?}"))?;
    ensure!(
        output.status.success(),
        "{command:?} ended with {}",
        output.status
    );
    Ok(String::from_utf8(output.stdout)?)
}

/// A folder outside the checkout, which is removed with the first value.
pub fn scratch() -> Result<(TempDir, Utf8PathBuf)> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().to_owned().try_into()?;
    Ok((folder, path))
}

/// What is in a folder, sorted.
pub fn children(folder: &Utf8Path) -> Result<Vec<Utf8PathBuf>> {
    let entries = folder
        .read_dir_utf8()
        .with_context(|| format!("cannot list {folder}"))?;
    let mut paths = entries
        .map(|entry| Ok(entry?.into_path()))
        .collect::<Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}

pub fn read_json<T: DeserializeOwned>(file: &Utf8Path) -> Result<T> {
    let text = fs::read(file).with_context(|| file.to_string())?;
    serde_json::from_slice(&text).with_context(|| file.to_string())
}

/// Copies files by content, so that the copies are writable whatever the originals are.
pub fn copy_tree(from: &Utf8Path, to: &Utf8Path) -> Result<()> {
    if !from.is_dir() {
        return Ok(fs::write(to, fs::read(from)?)?);
    }
    fs::create_dir_all(to)?;
    children(from)?
        .iter()
        .try_for_each(|child| copy_tree(child, &to.join(child.file_name().unwrap_or_default())))
}

/// The rocfl client, built under target/ the first time.
pub fn rocfl() -> Result<Utf8PathBuf> {
    let home = target().join("tools/rocfl");
    let binary = home.join("bin/rocfl");
    if !binary.exists() {
        run(&mut cargo(&[
            "install",
            "--quiet",
            "rocfl@1.7.0",
            "--no-default-features",
            "--locked",
            "--root",
            home.as_str(),
        ]))?;
    }
    Ok(binary)
}

/// The `bin` folder of a virtual environment that has `packages`.
pub fn python_with(name: &str, packages: &[&str]) -> Result<Utf8PathBuf> {
    let home = target().join("tools").join(name);
    let (stamp, wanted) = (home.join("installed"), packages.join(" "));
    if fs::read_to_string(&stamp).ok().as_ref() != Some(&wanted) {
        run(Command::new("python3").args(["-m", "venv", home.as_str()]))?;
        run(Command::new(home.join("bin/pip"))
            .args(["install", "--quiet", "--no-compile"])
            .args(packages))?;
        fs::write(stamp, wanted)?;
    }
    Ok(home.join("bin"))
}

/// The `bin` folder of an environment that has `packages` from conda-forge; `None` without micromamba.
pub fn conda_with(name: &str, packages: &[&str]) -> Result<Option<Utf8PathBuf>> {
    let home = target().join("tools").join(name);
    let (stamp, wanted) = (home.join("installed"), packages.join(" "));
    if fs::read_to_string(&stamp).ok().as_ref() != Some(&wanted) {
        if Command::new("micromamba")
            .arg("--version")
            .output()
            .is_err()
        {
            return Ok(None);
        }
        let create = ["create", "--yes", "--quiet", "--channel", "conda-forge"];
        run(Command::new("micromamba")
            .args(create)
            .args(["--prefix", home.as_str()])
            .args(packages))?;
        fs::write(stamp, wanted)?;
    }
    Ok(Some(home.join("bin")))
}
