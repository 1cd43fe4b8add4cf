//! Shows that the crates can be published, and that each extension crate works alone.

use std::collections::BTreeSet;
use std::fs;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use camino::{Utf8Path, Utf8PathBuf};

use crate::install;
use crate::workspace::{self, cargo, children, output, root, scratch, target};

const EXTENSIONS: [&str; 3] = [
    "ocfl-property-registry",
    "ocfl-object-version-properties",
    "ocfl-packaging-format-registry",
];
const MOST_DEPENDENCIES: usize = 50;

pub fn run(install: bool) -> Result<()> {
    let (_keep, outside) = scratch()?;
    // Cargo would verify each package against the others as it first unpacked them under their
    // version numbers, however they have changed since. So they are compiled below instead.
    workspace::run(&mut cargo(&[
        "publish",
        "--workspace",
        "--dry-run",
        "--no-verify",
        "--allow-dirty",
        "--locked",
    ]))?;
    workspace::run(&mut cargo(&[
        "package",
        "--workspace",
        "--exclude",
        "xtask",
        "--allow-dirty",
        "--no-verify",
        "--quiet",
    ]))?;
    let (mut patches, mut packages) = ("[patch.crates-io]\n".to_owned(), Vec::new());
    for source in children(&root().join("crates"))? {
        let name = source.file_name().unwrap_or_default().to_owned();
        let id = output(&mut cargo(&["pkgid", "--package", &name]))?;
        let package = format!(
            "{name}-{}",
            id.trim().rsplit(['#', '@']).next().unwrap_or_default()
        );
        // -m gives the files today's time, or Cargo could take an earlier build for current.
        workspace::run(
            Command::new("tar")
                .arg("-xmzf")
                .arg(target().join(format!("package/{package}.crate")))
                .current_dir(&outside),
        )?;
        for file in ["README.md", "LICENSE-MIT", "LICENSE-APACHE"] {
            ensure!(
                outside.join(&package).join(file).is_file(),
                "{package} lacks {file}"
            );
        }
        patches += &format!("{name} = {{ path = '{}' }}\n", outside.join(&package));
        packages.push((name, outside.join(package)));
    }
    // The unpacked crates stand in for the registry, for every project in this folder.
    fs::create_dir(outside.join(".cargo"))?;
    fs::write(outside.join(".cargo/config.toml"), patches)?;
    for (name, folder) in &packages {
        // In the workspace's folder, many of the dependencies have been checked already.
        workspace::run(cargo_in(folder, &["check", "--quiet"]).env("CARGO_TARGET_DIR", target()))?;
        println!("{name}: its package compiles");
    }
    let package = |name: &str| {
        packages
            .iter()
            .find(|(other, _)| other == name)
            .map(|(_, folder)| folder)
            .context("not packaged")
    };
    for name in EXTENSIONS {
        use_alone(name, package(name)?, &outside.join(format!("uses-{name}")))?;
    }
    if install {
        install::every_way(package("ocfl-ext-cli")?, &outside)
    } else {
        Ok(())
    }
}

/// Packages lack the workspace's profile, so this sets what that does for dependencies.
pub fn cargo_in(folder: &Utf8Path, args: &[&str]) -> Command {
    let mut command = cargo(args);
    command
        .current_dir(folder)
        .env("CARGO_TARGET_DIR", target().join("packaged"))
        .env("CARGO_PROFILE_DEV_DEBUG", "false");
    command
}

/// The first block of Rust. It is `no_run` if it needs an archive, which rustdoc cannot give it.
fn first_example(readme: &str) -> Option<String> {
    let mut lines = readme.lines();
    lines.find(|line| ["```rust", "```rust,no_run"].contains(line))?;
    let code: Vec<_> = lines.take_while(|line| *line != "```").collect();
    Some(code.join("\n"))
}

/// Runs the example in a packaged crate's README, in a project that depends on that crate only
/// and holds a fresh `archive`.
fn use_alone(name: &str, package: &Utf8Path, project: &Utf8PathBuf) -> Result<()> {
    let readme = fs::read_to_string(package.join("README.md"))?;
    let example = first_example(&readme).context("the README has no example")?;
    fs::create_dir_all(project.join("src"))?;
    fs::write(project.join("src/main.rs"), example)?;
    fs::write(
        project.join("Cargo.toml"),
        format!("[package]\nname = 'user'\nedition = '2024'\n\n[dependencies]\n{name} = '*'\n"),
    )?;
    workspace::copy_tree(&workspace::example_archive(), &project.join("archive"))?;
    workspace::run(&mut cargo_in(project, &["run", "--quiet"]))?;
    let tree = output(&mut cargo_in(
        project,
        &["tree", "--quiet", "--prefix", "none"],
    ))?;
    let others: BTreeSet<_> = tree
        .lines()
        .filter_map(|line| line.split(' ').next())
        .filter(|other| !["user", name].contains(other))
        .collect();
    let unwanted: Vec<_> = EXTENSIONS
        .iter()
        .chain(&["clap", "tokio", "granit-parser"])
        .filter(|other| others.contains(*other))
        .collect();
    ensure!(
        unwanted.is_empty() && others.len() <= MOST_DEPENDENCIES,
        "{name} depends on {others:?}"
    );
    println!(
        "{name}: its example runs alone, with {} other crates",
        others.len()
    );
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::first_example;

    #[test]
    fn the_first_block_of_rust_is_the_example_under_either_fence() {
        for (first, second) in [("rust", "rust,no_run"), ("rust,no_run", "rust")] {
            let readme = format!("```sh\nls\n```\n```{first}\na\nb\n```\n```{second}\nc\n```\n");
            assert_eq!(first_example(&readme).as_deref(), Some("a\nb"));
        }
        assert_eq!(first_example("```sh\nls\n```\n"), None);
    }
}
