//! Records by object id, in memory while they are few and otherwise in a temporary file.

use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use ocfl_ext_core::ObjectId;
use tempfile::SpooledTempFile;

const IN_MEMORY: usize = 8 << 20;
const BUFFER: usize = 64 << 10;

/// Where some records are in their spool.
pub(crate) type Span = Range<u64>;

pub(crate) struct Record {
    pub id: ObjectId,
    pub data: Vec<u8>,
}

/// Takes records, one after another.
#[derive(Debug)]
pub(crate) struct SpoolWriter {
    file: BufWriter<SpooledTempFile>,
    length: u64,
}

impl SpoolWriter {
    pub fn new() -> Self {
        Self {
            file: BufWriter::with_capacity(BUFFER, SpooledTempFile::new(IN_MEMORY)),
            length: 0,
        }
    }

    pub fn length(&self) -> u64 {
        self.length
    }

    pub fn push(&mut self, id: &ObjectId, data: &[u8]) -> io::Result<()> {
        for field in [id.as_str().as_bytes(), data] {
            let length = u32::try_from(field.len()).map_err(io::Error::other)?;
            self.file.write_all(&length.to_le_bytes()).map_err(named)?;
            self.file.write_all(field).map_err(named)?;
            self.length += 4 + u64::from(length);
        }
        Ok(())
    }

    pub fn finish(self) -> io::Result<Spool> {
        match self.file.into_inner() {
            Ok(file) => Ok(Spool {
                file: Arc::new(Mutex::new(file)),
                length: self.length,
            }),
            Err(error) => Err(named(error.into_error())),
        }
    }
}

/// Records that any number of threads can read.
#[derive(Clone, Debug)]
pub(crate) struct Spool {
    file: Arc<Mutex<SpooledTempFile>>,
    length: u64,
}

impl Default for Spool {
    fn default() -> Self {
        Self {
            file: Arc::new(Mutex::new(SpooledTempFile::new(IN_MEMORY))),
            length: 0,
        }
    }
}

impl Spool {
    pub fn all(&self) -> Records {
        self.records(0..self.length)
    }

    pub fn records(&self, span: Span) -> Records {
        let capacity = (span.end - span.start).min(BUFFER as u64) as usize;
        let position = span.start;
        let part = Part {
            spool: self.clone(),
            rest: span,
        };
        Records {
            reader: BufReader::with_capacity(capacity, part),
            position,
        }
    }
}

/// Reads some of a spool, from a position of its own.
struct Part {
    spool: Spool,
    rest: Span,
}

impl Read for Part {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let wanted = (self.rest.end - self.rest.start).min(buffer.len() as u64);
        if wanted > 0 {
            let mut file = self
                .spool
                .file
                .lock()
                .unwrap_or_else(PoisonError::into_inner);
            file.seek(SeekFrom::Start(self.rest.start))?;
            file.read_exact(&mut buffer[..wanted as usize])?;
            self.rest.start += wanted;
        }
        Ok(wanted as usize)
    }
}

pub(crate) struct Records {
    reader: BufReader<Part>,
    position: u64,
}

impl Records {
    /// Where the next record starts.
    #[cfg(feature = "tables")]
    pub fn position(&self) -> u64 {
        self.position
    }

    pub fn read(&mut self) -> io::Result<Option<Record>> {
        if self.reader.fill_buf().map_err(named)?.is_empty() {
            return Ok(None);
        }
        let id = String::from_utf8(self.field().map_err(named)?).map_err(io::Error::other)?;
        Ok(Some(Record {
            id: id.into(),
            data: self.field().map_err(named)?,
        }))
    }

    fn field(&mut self) -> io::Result<Vec<u8>> {
        let mut length = [0; 4];
        self.reader.read_exact(&mut length)?;
        let mut field = vec![0; u32::from_le_bytes(length) as usize];
        self.reader.read_exact(&mut field)?;
        self.position += 4 + field.len() as u64;
        Ok(field)
    }
}

pub(crate) fn named(error: io::Error) -> io::Error {
    let message =
        format!("cannot use a temporary file ({error}); set TMPDIR to a writable folder with room");
    io::Error::new(error.kind(), message)
}
