//! Reading an archive by position, so that threads can share one open file.

use std::fs::File;
use std::io::{self, BufRead, Read, Seek, SeekFrom};
use std::sync::Arc;

/// What is read after a jump: one tar header.
const LEAST_READ: usize = 512;
const MOST_READ: usize = 128 << 10;

/// A shorter jump stays within what the system reads from the disk in any case.
const PAGE: u64 = 4096;

/// A buffered reader that reads ahead only where the entries are close together.
///
/// Each read that follows on from the last is twice as long, and a jump starts again with a short
/// one. So many small files take few calls, and next to nothing of a large file is read.
pub(crate) struct Input<'a> {
    file: &'a File,
    length: u64,
    position: u64,
    buffer: Vec<u8>,
    buffer_start: u64,
}

impl<'a> Input<'a> {
    pub fn new(file: &'a File, length: u64) -> Self {
        Self {
            file,
            length,
            position: 0,
            buffer: Vec::new(),
            buffer_start: 0,
        }
    }

    pub fn bytes_at<const N: usize>(&mut self, position: u64) -> io::Result<[u8; N]> {
        let mut bytes = [0; N];
        self.position = position;
        self.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    fn buffer_end(&self) -> u64 {
        self.buffer_start + self.buffer.len() as u64
    }

    fn refill(&mut self) -> io::Result<()> {
        let wanted = match self.position.checked_sub(self.buffer_end()) {
            Some(jump) if jump <= PAGE => (2 * self.buffer.len()).clamp(LEAST_READ, MOST_READ),
            _ => LEAST_READ,
        };
        self.buffer.resize(wanted, 0);
        let read = read_at(self.file, &mut self.buffer, self.position);
        self.buffer.truncate(*read.as_ref().unwrap_or(&0));
        self.buffer_start = self.position;
        read.map(drop)
    }
}

impl BufRead for Input<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.position >= self.length {
            return Ok(&[]);
        }
        if !(self.buffer_start..self.buffer_end()).contains(&self.position) {
            self.refill()?;
        }
        Ok(&self.buffer[(self.position - self.buffer_start) as usize..])
    }

    fn consume(&mut self, count: usize) {
        self.position += count as u64;
    }
}

impl Read for Input<'_> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(into)?;
        self.consume(count);
        Ok(count)
    }
}

impl Seek for Input<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(distance) => self.length.checked_add_signed(distance),
            SeekFrom::Current(distance) => self.position.checked_add_signed(distance),
        };
        self.position = position.ok_or_else(|| io::Error::other("an offset is out of range"))?;
        Ok(self.position)
    }
}

/// A stretch of a file, which must be there to its end.
pub(crate) struct Stretch {
    file: Arc<File>,
    position: u64,
    left: u32,
}

impl Stretch {
    pub fn new(file: Arc<File>, position: u64, length: u32) -> Self {
        Self {
            file,
            position,
            left: length,
        }
    }
}

impl Read for Stretch {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let wanted = into.len().min(self.left as usize);
        if wanted == 0 {
            return Ok(0);
        }
        let count = read_at(&self.file, &mut into[..wanted], self.position)?;
        if count == 0 {
            return Err(io::Error::other("the archive ends within this file"));
        }
        self.position += count as u64;
        self.left -= count as u32;
        Ok(count)
    }
}

fn read_at(file: &File, into: &mut [u8], position: u64) -> io::Result<usize> {
    #[cfg(unix)]
    return std::os::unix::fs::FileExt::read_at(file, into, position);
    #[cfg(windows)]
    return std::os::windows::fs::FileExt::seek_read(file, into, position);
}
