//! One temporary file for the entries that cannot be read where they are, as in a `.tar.gz`.

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::sync::{Arc, Mutex, PoisonError};

use crate::PackErrorKind;
use crate::error::Fault;

/// The file is made when it is first needed, so that other archives need no temporary folder.
#[derive(Default)]
pub(crate) struct Spool(Mutex<Option<Filling>>);

struct Filling {
    file: BufWriter<File>,
    length: u64,
}

impl Spool {
    /// Copies `size` bytes of `content`, and returns where they start.
    pub fn add(&self, content: &mut dyn Read, size: u32) -> Result<u64, Fault> {
        let mut filling = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let filling = match &mut *filling {
            Some(filling) => filling,
            none => none.insert(Filling {
                file: BufWriter::with_capacity(1 << 16, tempfile::tempfile().map_err(unwritable)?),
                length: 0,
            }),
        };
        let start = filling.length;
        let mut buffer = [0; 8 << 10];
        let mut left = size as usize;
        while left > 0 {
            let piece = &mut buffer[..left.min(8 << 10)];
            content.read_exact(piece)?;
            filling.file.write_all(piece).map_err(unwritable)?;
            filling.length += piece.len() as u64;
            left -= piece.len();
        }
        Ok(start)
    }

    pub fn finish(self) -> Result<Option<Arc<File>>, Fault> {
        let Some(filling) = self.0.into_inner().unwrap_or_else(PoisonError::into_inner) else {
            return Ok(None);
        };
        match filling.file.into_inner() {
            Ok(file) => Ok(Some(Arc::new(file))),
            Err(error) => Err(unwritable(error.into_error())),
        }
    }
}

fn unwritable(error: io::Error) -> Fault {
    let message = format!(
        "cannot keep its inventories and properties in a temporary file: {error}; \
         set TMPDIR to a writable folder with enough room"
    );
    Fault::new(PackErrorKind::Io, message)
}
