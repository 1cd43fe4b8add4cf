//! A gzip file as a stream that can be skipped through.

use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};

use flate2::bufread::GzDecoder;

use crate::index::Indexer;
use crate::input::Input;

/// It seeks only forward, by reading.
pub(super) struct Gunzipped<'a> {
    unpacked: BufReader<Members<'a>>,
    position: u64,
}

impl<'a> Gunzipped<'a> {
    pub fn new(input: Input<'a>, indexer: &'a Indexer<'a>) -> Self {
        let members = Members {
            current: Some(GzDecoder::new(input)),
            indexer,
        };
        Self {
            unpacked: BufReader::with_capacity(64 << 10, members),
            position: 0,
        }
    }
}

impl Read for Gunzipped<'_> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let count = self.unpacked.read(into)?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for Gunzipped<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let SeekFrom::Current(distance @ 0..) = to else {
            return Err(io::ErrorKind::NotSeekable.into());
        };
        let skipped = &mut self.unpacked.by_ref().take(distance.unsigned_abs());
        self.position += io::copy(skipped, &mut io::sink())?;
        Ok(self.position)
    }
}

/// All the members of the file, each checked at its end. Unlike flate2's own reader of several
/// members, it accepts the zeros with which some tools fill the last block.
struct Members<'a> {
    current: Option<GzDecoder<Input<'a>>>,
    indexer: &'a Indexer<'a>,
}

impl Read for Members<'_> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.current {
            let count = member.read(into)?;
            self.indexer.reached(member.get_mut().stream_position()?);
            if count > 0 || into.is_empty() {
                return Ok(count);
            }
            if let Some(mut input) = self.current.take().map(GzDecoder::into_inner)
                && has_more_than_zeros(&mut input)?
            {
                self.current = Some(GzDecoder::new(input));
            }
        }
        Ok(0)
    }
}

/// Skips the zeros that come next.
fn has_more_than_zeros(input: &mut Input<'_>) -> io::Result<bool> {
    loop {
        match input.fill_buf()?.first() {
            None => return Ok(false),
            Some(0) => input.consume(1),
            Some(_) => return Ok(true),
        }
    }
}
