//! Compares the libraries' public API with that of the last release.

use std::fs;
use std::process::{Command, Stdio};

use anyhow::{Context, Result};
use camino::Utf8PathBuf;

use crate::workspace::{self, cargo, root, target};

const TOOL: &str = "cargo-semver-checks";

/// In `docs/internals/releasing.md`, the commit follows these words.
const RELEASE_LEAD: &str = "The last release is commit `";

pub fn run() -> Result<()> {
    let commit = release_commit()?;
    let mut command = Command::new(tool()?);
    // Without a release type, a raised version number would excuse a break.
    command.args(["semver-checks", "--release-type", "minor", "--all-features"]);
    command.args(["--baseline-rev", &commit]);
    // Otherwise the tool builds the dependencies anew for each library, and again for its release.
    command.env(
        "CARGO_BUILD_BUILD_DIR",
        target().join("semver-checks/build"),
    );
    for library in libraries_at(&commit)? {
        command.args(["--package", &library]);
    }
    workspace::run(command.current_dir(root()))
}

fn release_commit() -> Result<String> {
    let page = fs::read_to_string(root().join("docs/internals/releasing.md"))?;
    let missing = || format!("docs/internals/releasing.md must say: {RELEASE_LEAD}…`");
    let (_, rest) = page.split_once(RELEASE_LEAD).with_context(missing)?;
    let (commit, _) = rest.split_once('`').with_context(missing)?;
    Ok(commit.to_owned())
}

/// A crate that is newer than the release has nothing to be compared with.
fn libraries_at(commit: &str) -> Result<Vec<String>> {
    let mut git = Command::new("git");
    git.current_dir(root())
        .args(["ls-tree", "-r", "--name-only", commit, "crates"]);
    let files = workspace::output(&mut git)
        .with_context(|| format!("the release {commit} is not here; fetch the whole history"))?;
    let library = |file: &str| {
        Some(
            file.strip_prefix("crates/")?
                .strip_suffix("/src/lib.rs")?
                .to_owned(),
        )
    };
    Ok(files.lines().filter_map(library).collect())
}

/// The tool takes long to build, so one on the `PATH` goes first.
fn tool() -> Result<Utf8PathBuf> {
    if Command::new(TOOL)
        .arg("--version")
        .stdout(Stdio::null())
        .status()
        .is_ok()
    {
        return Ok(TOOL.into());
    }
    let home = target().join("tools/semver-checks");
    let binary = home.join("bin").join(TOOL);
    if !binary.exists() {
        let install = [
            "install",
            "--quiet",
            "--locked",
            "--debug",
            TOOL,
            "--root",
            home.as_str(),
        ];
        workspace::run(&mut cargo(&install))?;
    }
    Ok(binary)
}
