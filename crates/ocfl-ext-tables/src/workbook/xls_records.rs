//! The records of an XLS workbook (MS-XLS, BIFF8), and the values in them. `None` means that one is cut short.

const CONTINUE: u16 = 0x003c;

/// The records from some place in the stream on.
pub(super) struct Records<'a>(pub &'a [u8]);

/// A record, with those that continue it.
pub(super) struct Record<'a> {
    pub kind: u16,
    data: &'a [u8],
    continued: Records<'a>,
}

impl<'a> Records<'a> {
    pub fn read(&mut self) -> Option<Record<'a>> {
        let (kind, data) = self.piece()?;
        let continued = self.0;
        while self.0.starts_with(&CONTINUE.to_le_bytes()) {
            self.piece()?;
        }
        Some(Record {
            kind,
            data,
            continued: Records(&continued[..continued.len() - self.0.len()]),
        })
    }

    fn piece(&mut self) -> Option<(u16, &'a [u8])> {
        let (kind, rest) = self.0.split_first_chunk()?;
        let (length, rest) = rest.split_first_chunk()?;
        let (data, rest) = rest.split_at_checked(u16::from_le_bytes(*length).into())?;
        self.0 = rest;
        Some((u16::from_le_bytes(*kind), data))
    }
}

impl Record<'_> {
    pub fn bytes_left(&self) -> usize {
        self.data.len() + self.continued.0.len()
    }

    pub fn byte(&mut self) -> Option<u8> {
        while self.data.is_empty() {
            (_, self.data) = self.continued.piece()?;
        }
        self.data.split_off_first().copied()
    }

    pub fn bytes<const N: usize>(&mut self) -> Option<[u8; N]> {
        let mut bytes = [0; N];
        for byte in &mut bytes {
            *byte = self.byte()?;
        }
        Some(bytes)
    }

    pub fn skip(&mut self, count: usize) -> Option<()> {
        for _ in 0..count {
            self.byte()?;
        }
        Some(())
    }

    pub fn word(&mut self) -> Option<usize> {
        Some(u16::from_le_bytes(self.bytes()?).into())
    }

    pub fn double_word(&mut self) -> Option<usize> {
        u32::from_le_bytes(self.bytes()?).try_into().ok()
    }

    /// A number in four bytes: an integer or the top of a double, perhaps in hundredths.
    pub fn short_number(&mut self) -> Option<f64> {
        let bits = i32::from_le_bytes(self.bytes()?);
        let number = if bits & 2 == 0 {
            f64::from_bits(u64::from(bits.cast_unsigned() & !3) << 32)
        } else {
            f64::from(bits >> 2)
        };
        Some(if bits & 1 == 0 {
            number
        } else {
            number / 100.0
        })
    }

    pub fn text(&mut self) -> Option<String> {
        let length = self.word()?;
        self.text_of(length)
    }

    /// Text of `length` units, and past the formatting that follows it.
    pub fn text_of(&mut self, length: usize) -> Option<String> {
        let flags = self.byte()?;
        let runs = if flags & 8 == 0 { 0 } else { self.word()? };
        let readings = if flags & 4 == 0 {
            0
        } else {
            self.double_word()?
        };
        let mut is_wide = flags & 1 == 1;
        let mut units = Vec::new();
        for _ in 0..length {
            // Each continuation says anew how wide its units are.
            if self.data.is_empty() {
                is_wide = self.byte()? & 1 == 1;
            }
            let low = self.byte()?;
            let high = if is_wide { self.byte()? } else { 0 };
            units.push(u16::from_le_bytes([low, high]));
        }
        self.skip(4 * runs)?;
        self.skip(readings)?;
        // Programs that shorten text may cut a character in half.
        Some(String::from_utf16_lossy(&units))
    }
}
