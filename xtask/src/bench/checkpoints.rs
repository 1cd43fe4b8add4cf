//! `checkpoint` and `diff`, beside `validate`.

use anyhow::Result;
use camino::Utf8Path;

use super::Bench;
use super::measure::{Run, flush_disk};
use super::roots::{MILLION, Shape, TEN_TIMES, WITH_HISTORY};
use super::runs::{ours, validate};

impl Bench {
    pub(super) fn checkpoints(&self) -> Result<()> {
        let root = WITH_HISTORY.root(&self.folder)?;
        flush_disk()?;
        let mut runs = vec![validate(&root, WITH_HISTORY, &[])];
        runs.extend(self.checkpoint_and_diffs(&root));
        // The last reads what the checkpoint writes, and the turns are shuffled.
        runs[1].seconds()?;
        self.alone()
            .table("checkpoints", &runs, self.rounds, |_| Ok(()))?;
        self.checkpoint_memory(TEN_TIMES)
    }

    pub(super) fn checkpoint_of_a_million(&self) -> Result<()> {
        self.checkpoint_memory(MILLION)
    }

    fn checkpoint_memory(&self, shape: Shape) -> Result<()> {
        let [checkpoint, of_roots, _] = self.checkpoint_and_diffs(&shape.root(&self.folder)?);
        println!(
            "\n{}, one run each\n\n| command | seconds | peak MiB |\n|---|---|---|",
            shape.name
        );
        for run in [checkpoint, of_roots] {
            let measured = run.measure()?;
            println!(
                "| {} | {:.1} | {:.0} |",
                run.label, measured.seconds, measured.peak_mib
            );
        }
        let size = self.folder.join("checkpoint").metadata()?.len();
        println!(
            "\nthe checkpoint has {} bytes for each object",
            size / shape.objects
        );
        Ok(())
    }

    fn checkpoint_and_diffs(&self, root: &Utf8Path) -> [Run; 3] {
        let file = self.folder.join("checkpoint");
        [
            (
                "checkpoint",
                ours(root, &["checkpoint", "-o", file.as_str()], "checkpoint"),
            ),
            (
                "diff of two roots",
                ours(root, &["diff", root.as_str()], "same: "),
            ),
            (
                "diff with a checkpoint",
                ours(root, &["diff", file.as_str()], "same: "),
            ),
        ]
        .map(|(label, run)| Run {
            label: label.to_owned(),
            ..run
        })
    }
}
