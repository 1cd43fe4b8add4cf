//! Time and memory of an import, against the number of its rows.

use std::fs::File;
use std::io::{BufWriter, Write};

use anyhow::Result;

use super::Bench;
use super::measure::{Run, flush_disk};
use super::roots::{FLAT, id};
use super::runs::ours;

const ROWS_PER_OBJECT: u64 = 10;

impl Bench {
    pub(super) fn tables(&self) -> Result<()> {
        let root = FLAT.root(&self.folder)?;
        let mut runs = Vec::new();
        for objects in [FLAT.objects / 4, FLAT.objects / 2, FLAT.objects] {
            let rows = objects * ROWS_PER_OBJECT;
            let path = self.folder.join(format!("{rows}-rows.csv"));
            let mut file = BufWriter::new(File::create(&path)?);
            writeln!(file, "id,retention-end-date,archival-date")?;
            // The rows of one object are as far apart as they can be.
            for row in 0..rows {
                writeln!(file, "{},2040-01-01,4 March 2020", id(row % objects))?;
            }
            file.flush()?;
            let proof = format!("{},000 would change", objects / 1000);
            runs.push(Run {
                label: format!("import --dry-run, {rows} rows"),
                ..ours(&root, &["import", "--dry-run", path.as_str()], &proof)
            });
        }
        flush_disk()?;
        self.table("tables", &runs, self.rounds.min(3), |_| Ok(()))
    }
}
