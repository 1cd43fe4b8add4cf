//! What a history adds to the time of reading and writing.

use std::fs;

use anyhow::Result;

use super::Bench;
use super::measure::flush_disk;
use super::roots::{ONE, THOUSAND_EVENTS, USUAL, WITH_HISTORY};
use super::runs::{in_root, ours, validate};

impl Bench {
    pub(super) fn history(&self) -> Result<()> {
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
}
