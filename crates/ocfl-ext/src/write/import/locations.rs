//! Where every object of a root is, for a table with many ids that the layout does not find.

use std::io;
use std::ops::ControlFlow;

use ocfl_ext_core::{Object, ObjectId, Result, Scan, Scanned, StoragePath, StorageRoot};

use super::outside;
use crate::table::{Record, Records, Sorter};

pub(super) struct Locations {
    /// Sorted by id.
    records: Records,
    next: Option<Record>,
}

impl Locations {
    /// `None` if an object cannot be read or two have one id. A search by id knows what that means for each.
    pub fn of(root: &StorageRoot, scan: &Scan) -> Result<Option<Self>> {
        let mut sorter = Sorter::new();
        let mut is_whole = true;
        let mut stored = Ok(());
        let locate = |object: &Object| Ok((object.id().clone(), object.path().clone()));
        root.scan_with_notices(scan, locate, |item| {
            match item {
                Scanned::Result(Ok((id, path))) => stored = sorter.push(id, path.as_str().into()),
                Scanned::Result(Err(_)) => is_whole = false,
                Scanned::Notice(_) => {}
            }
            if is_whole && stored.is_ok() {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        })?;
        stored.map_err(outside)?;
        if !is_whole {
            return Ok(None);
        }
        let mut records = sorter.finish().map_err(outside)?.all();
        let next = records.read().map_err(outside)?;
        Ok(Some(Self { records, next }))
    }

    /// The ids must be asked for in their order.
    pub fn find(&mut self, id: &ObjectId) -> io::Result<Option<StoragePath>> {
        while self.next.as_ref().is_some_and(|next| next.id < *id) {
            self.next = self.records.read()?;
        }
        match &self.next {
            Some(next) if next.id == *id => {
                let path = String::from_utf8_lossy(&next.data).parse();
                Ok(Some(path.map_err(io::Error::other)?))
            }
            _ => Ok(None),
        }
    }
}
