//! Speed and memory, beside the I/O floor and rocfl. docs/performance.md explains the method.

mod bucket;
mod checkpoints;
mod commits;
mod growth;
mod history;
mod index;
mod measure;
mod packed;
mod roots;
mod runs;
mod s3;
mod scans;
mod tables;
mod writes;

use std::fs;

use anyhow::Result;
use camino::{Utf8Path, Utf8PathBuf};
use clap::{Args, ValueEnum};
use ocfl_ext::ocfl_ext_core::storage::{DiskStorage, Storage};

use self::measure::{Run, flush_disk, medians};
use self::roots::{FLAT_WITH_CONTENT, Shape, TEN_TIMES};
use self::runs::this_build;
use crate::workspace::{self, cargo, target};

#[derive(Args)]
pub struct Options {
    /// What to measure [default: all but those on a million objects, which take 30 GB more, and cold, which empties the page cache]
    parts: Vec<Part>,
    /// How many times to run each command
    #[arg(long, default_value = "21")]
    rounds: usize,
    /// On disk, also time this other build of the command, such as the last release, in the same turns
    #[arg(long, value_name = "PROGRAM")]
    against: Option<Utf8PathBuf>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Part {
    Usual,
    Instructions,
    Growth,
    Checks,
    History,
    Inventories,
    Scale,
    Writes,
    Commits,
    Tables,
    Packed,
    Shards,
    Index,
    Checkpoints,
    S3,
    S3Flat,
    S3Index,
    MillionIndex,
    MillionCheckpoint,
    Cold,
}

pub fn run(options: &Options) -> Result<()> {
    if cfg!(debug_assertions) {
        // Generating the roots needs an optimised build too.
        workspace::run(&mut cargo(&[
            "build",
            "--quiet",
            "--release",
            "--workspace",
        ]))?;
        return workspace::run(
            std::process::Command::new(target().join("release/xtask"))
                .args(std::env::args().skip(1)),
        );
    }
    let folder = target().join("bench");
    fs::create_dir_all(&folder)?;
    let bench = Bench {
        threads: DiskStorage::new(&folder)?.concurrency(),
        folder,
        rounds: options.rounds.max(1),
        other_build: options.against.clone(),
    };
    let all = [
        Part::Usual,
        Part::Instructions,
        Part::Growth,
        Part::Checks,
        Part::History,
        Part::Inventories,
        Part::Scale,
        Part::Writes,
        Part::Commits,
        Part::Tables,
        Part::Packed,
        Part::Shards,
        Part::Index,
        Part::Checkpoints,
        Part::S3,
        Part::S3Flat,
        Part::S3Index,
    ];
    (if options.parts.is_empty() {
        &all[..]
    } else {
        &options.parts
    })
    .iter()
    .try_for_each(|part| match part {
        Part::Usual => bench.usual(),
        Part::Instructions => bench.instructions(),
        Part::Growth => bench.growth(),
        Part::Checks => bench.checks(),
        Part::History => bench.history(),
        Part::Inventories => bench.inventories(),
        Part::Scale => bench.scale(),
        Part::Writes => bench.writes(),
        Part::Commits => bench.commits(),
        Part::Tables => bench.tables(),
        Part::Packed => bench.packed(),
        Part::Cold => bench.cold(),
        Part::Shards => bench.shards(),
        Part::Index => bench.index(),
        Part::Checkpoints => bench.checkpoints(),
        Part::MillionIndex => bench.index_of_a_million(),
        Part::MillionCheckpoint => bench.checkpoint_of_a_million(),
        Part::S3Index => s3::index(TEN_TIMES),
        Part::S3 => s3::run(TEN_TIMES),
        Part::S3Flat => s3::run(FLAT_WITH_CONTENT),
    })
}

struct Bench {
    folder: Utf8PathBuf,
    rounds: usize,
    threads: usize,
    other_build: Option<Utf8PathBuf>,
}

impl Bench {
    /// Without the other build, which may have no such command.
    fn alone(&self) -> Self {
        Self {
            other_build: None,
            folder: self.folder.clone(),
            ..*self
        }
    }

    /// `run`, and the same with the other build if there is one.
    fn with_each_build(&self, run: &Run) -> Vec<Run> {
        let mut runs = vec![run.clone()];
        let position = run.command.iter().position(|word| *word == this_build());
        if let (Some(other_build), Some(position)) = (&self.other_build, position) {
            let mut other = run.clone();
            other.label += " (other build)";
            other.command[position] = other_build.to_string();
            runs.push(other);
        }
        runs
    }

    /// Times `runs` in turns, and prints each median with its ratio to the first.
    fn table(
        &self,
        title: &str,
        runs: &[Run],
        rounds: usize,
        mut before: impl FnMut(&Run) -> Result<()>,
    ) -> Result<()> {
        let runs = Vec::from_iter(runs.iter().flat_map(|run| self.with_each_build(run)));
        let times = medians(&runs, rounds, &mut before)?;
        println!("\n{title}\n\n| command | seconds | ratio | peak MiB |\n|---|---|---|---|");
        for (run, seconds) in runs.iter().zip(&times) {
            before(run)?;
            let (ratio, peak) = (seconds / times[0], run.measure()?.peak_mib);
            println!("| {} | {seconds:.4} | {ratio:.2} | {peak:.0} |", run.label);
        }
        Ok(())
    }

    fn compare(
        &self,
        shape: Shape,
        runs: impl FnOnce(&Utf8Path) -> Result<Vec<Run>>,
    ) -> Result<()> {
        let runs = runs(&shape.root(&self.folder)?)?;
        flush_disk()?;
        self.table(shape.name, &runs, self.rounds, |_| Ok(()))
    }
}
