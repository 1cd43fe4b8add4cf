//! Writes to one object, and to a whole root.

use std::fs;

use anyhow::Result;
use camino::{Utf8Path, Utf8PathBuf};

use super::Bench;
use super::measure::{Run, flush_disk, median};
use super::roots::{WRITABLE, id};
use super::runs::{in_root, ours};

/// One `set` after another is timed on this many objects, and scaled up.
const SET_SAMPLE: u64 = 500;

impl Bench {
    /// Times a `set` of the object with this number in each of `roots`.
    pub(super) fn compare_sets(&self, roots: &[Utf8PathBuf; 2], number: u64) -> Result<()> {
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

    pub(super) fn writes(&self) -> Result<()> {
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
}
