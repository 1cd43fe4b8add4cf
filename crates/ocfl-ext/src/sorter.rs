//! Sorting records by id, in bounded memory.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::io;

use ocfl_ext_core::ObjectId;

use crate::spool::{Record, Span, Spool, SpoolWriter};

/// How many bytes are sorted at once.
const RUN: usize = 16 << 20;
/// What a record takes in memory besides its bytes.
const OVERHEAD: usize = 96;

/// Sorts records by id. Those of one id keep their order.
pub(crate) struct Sorter {
    unsorted: Vec<Record>,
    size: usize,
    spool: SpoolWriter,
    /// Each is sorted in itself.
    runs: Vec<Span>,
}

impl Sorter {
    pub fn new() -> Self {
        Self {
            unsorted: Vec::new(),
            size: 0,
            spool: SpoolWriter::new(),
            runs: Vec::new(),
        }
    }

    pub fn push(&mut self, id: ObjectId, data: Vec<u8>) -> io::Result<()> {
        self.size += OVERHEAD + id.as_str().len() + data.capacity();
        self.unsorted.push(Record { id, data });
        if self.size > RUN {
            self.end_run()?;
        }
        Ok(())
    }

    fn end_run(&mut self) -> io::Result<()> {
        let start = self.spool.length();
        self.unsorted.sort_by(|one, other| one.id.cmp(&other.id));
        for record in self.unsorted.drain(..) {
            self.spool.push(&record.id, &record.data)?;
        }
        self.size = 0;
        self.runs.push(start..self.spool.length());
        Ok(())
    }

    pub fn finish(mut self) -> io::Result<Spool> {
        self.end_run()?;
        let spool = self.spool.finish()?;
        if self.runs.len() == 1 {
            return Ok(spool);
        }
        let mut runs = Vec::new();
        let mut heads = BinaryHeap::new();
        for (index, span) in self.runs.into_iter().enumerate() {
            let mut run = spool.records(span);
            if let Some(Record { id, data }) = run.read()? {
                heads.push(Reverse((id, index, data)));
            }
            runs.push(run);
        }
        let mut merged = SpoolWriter::new();
        while let Some(Reverse((id, index, data))) = heads.pop() {
            merged.push(&id, &data)?;
            if let Some(Record { id, data }) = runs[index].read()? {
                heads.push(Reverse((id, index, data)));
            }
        }
        merged.finish()
    }
}
