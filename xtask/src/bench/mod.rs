//! Speed and memory, beside the I/O floor and rocfl. docs/performance.md explains the method.

mod bucket;
mod checkpoints;
mod commits;
mod growth;
mod index;
mod measure;
mod packed;
mod roots;
mod s3;
mod tables;

use std::fs;

use anyhow::Result;
use camino::{Utf8Path, Utf8PathBuf};
use clap::{Args, ValueEnum};
use ocfl_ext::ocfl_ext_core::storage::{DiskStorage, Storage};

use self::measure::{Run, drop_caches, flush_disk, median, medians};
use self::roots::{
    CHECKED, FLAT, FLAT_WITH_CONTENT, HUGE, LARGE, LONG, ONE, SMALL, Shape, TEN_TIMES,
    THOUSAND_EVENTS, USUAL, WITH_HISTORY, WITH_RULES, WRITABLE, id,
};
use crate::workspace::{self, cargo, target};

/// One `set` after another is timed on this many objects, and scaled up.
const SET_SAMPLE: u64 = 500;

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

fn this_build() -> Utf8PathBuf {
    target().join("release/ocfl-ext")
}

fn command(program: &Utf8Path, label: String, args: &[&str], proof: &str) -> Run {
    Run {
        label,
        command: [program.as_str()]
            .iter()
            .chain(args)
            .map(|arg| (*arg).to_owned())
            .collect(),
        proof: proof.to_owned(),
    }
}

fn ours(root: &Utf8Path, args: &[&str], proof: &str) -> Run {
    command(
        &this_build(),
        args.join(" "),
        &[&["-r", root.as_str()], args].concat(),
        proof,
    )
}

/// Labels a run by its command and its root.
fn in_root(run: Run, root: &Utf8Path) -> Run {
    Run {
        label: format!(
            "{}, {}",
            run.command[3],
            root.file_name().unwrap_or_default()
        ),
        ..run
    }
}

fn validate(root: &Utf8Path, shape: Shape, options: &[&str]) -> Run {
    let mut run = ours(
        root,
        &[&["validate"], options].concat(),
        &format!("\"objects\":{},\"errors\":0", shape.objects),
    );
    run.command.extend(["--format", "json"].map(String::from));
    run
}

fn floor(root: &Utf8Path, shape: Shape, threads: usize) -> Run {
    command(
        &target().join("release/floor"),
        format!("floor, {threads} threads"),
        &[root.as_str(), &threads.to_string()],
        &shape.objects.to_string(),
    )
}

fn rocfl(root: &Utf8Path, args: &[&str], proof: &str) -> Result<Run> {
    Ok(command(
        &workspace::rocfl()?,
        format!("rocfl {}", args.join(" ")),
        &[&["-r", root.as_str()], args].concat(),
        proof,
    ))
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

    fn usual(&self) -> Result<()> {
        self.compare(USUAL, |root| {
            Ok(vec![
                floor(root, USUAL, self.threads),
                validate(root, USUAL, &[]),
                ours(root, &["search", "deaccessioned"], "Withdrawn"),
                floor(root, USUAL, 2),
                validate(root, USUAL, &["-j", "2"]),
                rocfl(root, &["ls"], &id(0))?,
                rocfl(root, &["validate", "-n"], "Invalid objects: 0")?,
            ])
        })
    }

    /// The count for one object is taken off, which leaves out the start of the process.
    fn instructions(&self) -> Result<()> {
        let count = |shape: Shape| validate(&shape.root(&self.folder)?, shape, &[]).instructions();
        let (all, start) = (count(SMALL)?, count(ONE)?);
        println!(
            "\ninstructions of validate\n\n{all} for {} objects, of which {start} for the first: {} for each further one",
            SMALL.objects,
            (all - start) / (SMALL.objects - 1)
        );
        Ok(())
    }

    fn checks(&self) -> Result<()> {
        let checked = Run {
            label: "validate, dates checked".to_owned(),
            ..validate(&CHECKED.root(&self.folder)?, CHECKED, &[])
        };
        let with_rules = Run {
            label: "validate, five rules".to_owned(),
            ..validate(&WITH_RULES.root(&self.folder)?, WITH_RULES, &[])
        };
        self.compare(USUAL, |root| {
            Ok(vec![
                validate(root, USUAL, &[]),
                checked,
                with_rules,
                floor(root, USUAL, self.threads),
            ])
        })
    }

    fn inventories(&self) -> Result<()> {
        self.compare(LARGE, |root| {
            Ok(vec![
                validate(root, LARGE, &[]),
                floor(root, LARGE, self.threads),
                rocfl(root, &["ls"], &id(0))?,
            ])
        })?;
        [LONG, HUGE].into_iter().try_for_each(|shape| {
            self.compare(shape, |root| {
                Ok(vec![
                    validate(root, shape, &[]),
                    floor(root, shape, self.threads),
                ])
            })
        })
    }

    fn scale(&self) -> Result<()> {
        for shape in [FLAT, TEN_TIMES] {
            self.compare(shape, |root| {
                Ok(vec![
                    floor(root, shape, self.threads),
                    validate(root, shape, &[]),
                ])
            })?;
        }
        let roots = [USUAL.root(&self.folder)?, TEN_TIMES.root(&self.folder)?];
        let get = roots
            .each_ref()
            .map(|root| in_root(ours(root, &["get", &id(7)], "packaging-format"), root));
        self.table("by id", &get, 101, |_| Ok(()))?;
        self.compare_sets(&roots, 7)
    }

    fn shards(&self) -> Result<()> {
        for shape in [USUAL, TEN_TIMES] {
            self.compare(shape, |root| {
                let shard = ["validate", "--shard", "1/16", "--shard-depth", "1"];
                Ok(vec![
                    validate(root, shape, &[]),
                    ours(root, &shard[..3], "valid: "),
                    ours(root, &shard, "valid: "),
                ])
            })?;
        }
        Ok(())
    }

    /// Times a `set` of the object with this number in each of `roots`.
    fn compare_sets(&self, roots: &[Utf8PathBuf; 2], number: u64) -> Result<()> {
        let set = |root: &Utf8Path, date: &str| {
            ours(
                root,
                &["set", &id(number), &format!("archival-date={date}")],
                "",
            )
        };
        let runs = roots.each_ref().map(|root| Run {
            proof: "set archival-date".to_owned(),
            ..in_root(set(root, "2001-01-01"), root)
        });
        let set_back = |run: &Run| {
            set(run.command[2].as_str().into(), "2002-02-02")
                .seconds()
                .map(drop)
        };
        self.table("by id", &runs, 101, set_back)
    }

    fn history(&self) -> Result<()> {
        for shapes in [[USUAL, WITH_HISTORY], [ONE, THOUSAND_EVENTS]] {
            let roots = [shapes[0].root(&self.folder)?, shapes[1].root(&self.folder)?];
            flush_disk()?;
            let validations = roots
                .each_ref()
                .map(|root| in_root(validate(root, shapes[0], &[]), root));
            let searches = roots
                .each_ref()
                .map(|root| in_root(ours(root, &["search", "deaccessioned"], ""), root));
            let rounds = if shapes[0].objects == 1 {
                101
            } else {
                self.rounds
            };
            for runs in [validations, searches] {
                self.table("history", &runs, rounds, |_| Ok(()))?;
            }
            self.compare_sets(&roots, 0)?;
        }
        // Timing `set` has added events.
        Ok(fs::remove_file(
            self.folder.join(format!("{}.done", THOUSAND_EVENTS.name)),
        )?)
    }

    fn writes(&self) -> Result<()> {
        let (root, sheet) = (
            WRITABLE.root(&self.folder)?,
            self.folder.join("decisions.csv"),
        );
        let strip = |objects| -> Result<()> {
            for number in 0..objects {
                let extensions = WRITABLE.folder(&root, number)?.join("extensions");
                if extensions.exists() {
                    fs::remove_dir_all(extensions)?;
                }
            }
            flush_disk()
        };
        let one_by_one = |program: &str, args: &[&str]| -> Result<f64> {
            let times = (0..SET_SAMPLE).map(|number| {
                let mut set = ours(&root, &[&["set", &id(number)], args].concat(), ": set ");
                set.command[0] = program.to_owned();
                set.seconds()
            });
            Ok(times.sum::<Result<f64>>()? * (WRITABLE.objects / SET_SAMPLE) as f64)
        };
        fs::write(
            &sheet,
            (0..WRITABLE.objects).fold("id,retention-end-date\n".to_owned(), |text, number| {
                text + &id(number) + ",2040-01-01\n"
            }),
        )?;
        let adopt = ["sync", "--adopt", "--fill", "packaging-format=BagIt/v1.0"];
        let adopt = ours(&root, &adopt, "20,000 changed");
        let import = ours(&root, &["import", sheet.as_str()], "20,000 changed");
        let builds = self.with_each_build(&adopt).into_iter();
        for (adopt, import) in builds.zip(self.with_each_build(&import)) {
            let mut times = [const { Vec::new() }; 4];
            for _ in 0..self.rounds.min(3) {
                strip(WRITABLE.objects)?;
                let first_set = ["--version", "all", "packaging-format=BagIt/v1.0"];
                times[0].push(one_by_one(&adopt.command[0], &first_set)?);
                strip(SET_SAMPLE)?;
                times[1].push(adopt.seconds()?);
                let later_set = ["retention-end-date=2030-01-01"];
                times[2].push(one_by_one(&import.command[0], &later_set)?);
                times[3].push(import.seconds()?);
            }
            let [first_sets, adopting, later_sets, importing] = times.map(median);
            println!("\nwrites\n\n| command | seconds | one set after another | times faster |");
            println!("|---|---|---|---|");
            for (run, bulk, sets) in [
                (adopt, adopting, first_sets),
                (import, importing, later_sets),
            ] {
                println!(
                    "| {} | {bulk:.1} | {sets:.1} | {:.1} |",
                    run.label,
                    sets / bulk
                );
            }
        }
        Ok(())
    }

    fn cold(&self) -> Result<()> {
        let root = USUAL.root(&self.folder)?;
        let mut runs = vec![floor(&root, USUAL, self.threads)];
        runs.extend(
            ["2", "4", "8", "16", "32", "64"].map(|jobs| validate(&root, USUAL, &["-j", jobs])),
        );
        self.table("usual, cold cache", &runs, self.rounds.min(3), |_| {
            drop_caches()
        })
    }
}
