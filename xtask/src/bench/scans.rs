//! `validate` and `search` on roots of several shapes.

use anyhow::Result;

use super::Bench;
use super::measure::{Run, drop_caches};
use super::roots::{
    CHECKED, FLAT, HUGE, LARGE, LONG, ONE, SMALL, Shape, TEN_TIMES, USUAL, WITH_RULES, id,
};
use super::runs::{floor, in_root, ours, rocfl, validate};

impl Bench {
    pub(super) fn usual(&self) -> Result<()> {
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
    pub(super) fn instructions(&self) -> Result<()> {
        let count = |shape: Shape| validate(&shape.root(&self.folder)?, shape, &[]).instructions();
        let (all, start) = (count(SMALL)?, count(ONE)?);
        println!(
            "\ninstructions of validate\n\n{all} for {} objects, of which {start} for the first: {} for each further one",
            SMALL.objects,
            (all - start) / (SMALL.objects - 1)
        );
        Ok(())
    }

    pub(super) fn checks(&self) -> Result<()> {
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

    pub(super) fn inventories(&self) -> Result<()> {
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

    pub(super) fn scale(&self) -> Result<()> {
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

    pub(super) fn shards(&self) -> Result<()> {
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

    pub(super) fn cold(&self) -> Result<()> {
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
