//! The digest algorithms of OCFL.

use std::fmt;
use std::io::{self, Read};
use std::str::FromStr;

use crate::ParseError;

/// A digest algorithm that OCFL names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Algorithm {
    /// `md5`
    Md5,
    /// `sha1`
    Sha1,
    /// `sha256`
    Sha256,
    /// `sha512`
    Sha512,
    /// `blake2b-512`
    Blake2b512,
}

impl Algorithm {
    /// Every algorithm, the preferred ones first.
    pub const ALL: &[Self] = &[
        Self::Sha512,
        Self::Sha256,
        Self::Blake2b512,
        Self::Sha1,
        Self::Md5,
    ];

    /// The name in OCFL, which is also the suffix of a sidecar.
    pub fn name(self) -> &'static str {
        match self {
            Self::Md5 => "md5",
            Self::Sha1 => "sha1",
            Self::Sha256 => "sha256",
            Self::Sha512 => "sha512",
            Self::Blake2b512 => "blake2b-512",
        }
    }

    pub(crate) fn from_name(name: &str) -> Option<Self> {
        Self::ALL
            .iter()
            .copied()
            .find(|algorithm| algorithm.name() == name)
    }

    pub(crate) fn hex_len(self) -> usize {
        match self {
            Self::Md5 => 32,
            Self::Sha1 => 40,
            Self::Sha256 => 64,
            Self::Sha512 | Self::Blake2b512 => 128,
        }
    }

    /// The digest of `data`.
    pub fn digest(self, data: &[u8]) -> Digest {
        use digest::Digest as _;
        match self {
            Self::Md5 => Digest::new(self, &md5::Md5::digest(data)),
            Self::Sha1 => Digest::new(self, &sha1::Sha1::digest(data)),
            Self::Sha256 => Digest::new(self, &sha2::Sha256::digest(data)),
            Self::Sha512 => Digest::new(self, &sha2::Sha512::digest(data)),
            Self::Blake2b512 => Digest::new(self, &blake2::Blake2b512::digest(data)),
        }
    }

    /// The digest of all that `reader` gives, in constant memory.
    ///
    /// # Errors
    /// Those of `reader`.
    pub fn digest_reader(self, reader: impl Read) -> io::Result<Digest> {
        match self {
            Self::Md5 => self.stream::<md5::Md5>(reader),
            Self::Sha1 => self.stream::<sha1::Sha1>(reader),
            Self::Sha256 => self.stream::<sha2::Sha256>(reader),
            Self::Sha512 => self.stream::<sha2::Sha512>(reader),
            Self::Blake2b512 => self.stream::<blake2::Blake2b512>(reader),
        }
    }

    fn stream<D: digest::Digest>(self, mut reader: impl Read) -> io::Result<Digest> {
        let mut hasher = D::new();
        let mut buffer = vec![0; 64 << 10];
        loop {
            match reader.read(&mut buffer) {
                Ok(0) => return Ok(Digest::new(self, &hasher.finalize())),
                Ok(count) => hasher.update(&buffer[..count]),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
    }
}

impl FromStr for Algorithm {
    type Err = ParseError;

    fn from_str(name: &str) -> Result<Self, ParseError> {
        Self::from_name(name).ok_or_else(|| {
            ParseError::new(format!(
                "\"{name}\" is not a digest algorithm of OCFL; use md5, sha1, sha256, sha512 or blake2b-512"
            ))
        })
    }
}

impl fmt::Display for Algorithm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// A digest and the algorithm that made it. It displays as lower-case hexadecimal.
///
/// `{:#}` puts the algorithm before that, as in `md5:0cc1…`, which is the form that is parsed and serialized.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Digest {
    algorithm: Algorithm,
    bytes: [u8; 64],
}

impl Digest {
    fn new(algorithm: Algorithm, output: &[u8]) -> Self {
        let mut bytes = [0; 64];
        bytes[..output.len()].copy_from_slice(output);
        Self { algorithm, bytes }
    }

    /// The algorithm that made this digest.
    pub fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    /// The first eight bytes, big-endian.
    pub(crate) fn leading_bits(&self) -> u64 {
        self.bytes[..8]
            .iter()
            .fold(0, |bits, byte| bits << 8 | u64::from(*byte))
    }

    pub(crate) fn from_hex(algorithm: Algorithm, hex: &[u8]) -> Option<Self> {
        if hex.len() != algorithm.hex_len() {
            return None;
        }
        let mut bytes = [0; 64];
        for (byte, digits) in bytes.iter_mut().zip(hex.chunks_exact(2)) {
            *byte = hex_value(digits[0])? << 4 | hex_value(digits[1])?;
        }
        Some(Self { algorithm, bytes })
    }
}

/// The value of each byte that is a hexadecimal digit. A test for "digit or letter" would be
/// mispredicted half the time, 128 times for each object.
const HEX_VALUES: [Option<u8>; 256] = {
    let mut values = [None; 256];
    let mut byte = 0;
    while byte < 256 {
        if let Some(value) = (byte as u8 as char).to_digit(16) {
            values[byte] = Some(value as u8);
        }
        byte += 1;
    }
    values
};

fn hex_value(digit: u8) -> Option<u8> {
    HEX_VALUES[usize::from(digit)]
}

impl FromStr for Digest {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let invalid = || {
            ParseError::new(format!(
                "\"{text}\" is not an algorithm, a colon and its digest"
            ))
        };
        let (algorithm, hex) = text.split_once(':').ok_or_else(invalid)?;
        Self::from_hex(algorithm.parse()?, hex.as_bytes()).ok_or_else(invalid)
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if f.alternate() {
            write!(f, "{}:", self.algorithm)?;
        }
        // In one piece, because a scan spells a digest for the path of each object.
        let mut hex = [0; 128];
        let length = self.algorithm.hex_len();
        for (digits, byte) in hex[..length].as_chunks_mut().0.iter_mut().zip(&self.bytes) {
            *digits =
                [byte >> 4, byte & 0xf].map(|nibble| b"0123456789abcdef"[usize::from(nibble)]);
        }
        f.write_str(str::from_utf8(&hex[..length]).map_err(|_| fmt::Error)?)
    }
}

impl fmt::Debug for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{self}", self.algorithm)
    }
}
