//! The records of each id in a sorted spool.

use std::io;

use ocfl_ext_core::ObjectId;

use crate::spool::{Record, Records, Span, Spool};

/// The records of one id.
pub(crate) struct Group {
    pub id: ObjectId,
    pub span: Span,
}

/// The groups in a sorted spool.
pub(crate) struct Groups {
    records: Records,
    current: Option<Group>,
}

impl Groups {
    pub fn of(sorted: &Spool) -> Self {
        Self {
            records: sorted.all(),
            current: None,
        }
    }

    pub fn read(&mut self) -> io::Result<Option<Group>> {
        loop {
            let start = self.records.position();
            let Some(Record { id, .. }) = self.records.read()? else {
                return Ok(self.current.take());
            };
            let span = start..self.records.position();
            if let Some(group) = &mut self.current
                && group.id == id
            {
                group.span.end = span.end;
            } else if let Some(ended) = self.current.replace(Group { id, span }) {
                return Ok(Some(ended));
            }
        }
    }
}
