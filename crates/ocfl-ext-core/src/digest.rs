//! The digest algorithms of OCFL.

use std::fmt;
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
        fn padded<D: digest::Digest>(data: &[u8]) -> [u8; 64] {
            let (output, mut bytes) = (D::digest(data), [0; 64]);
            bytes[..output.len()].copy_from_slice(&output);
            bytes
        }
        let bytes = match self {
            Self::Md5 => padded::<md5::Md5>(data),
            Self::Sha1 => padded::<sha1::Sha1>(data),
            Self::Sha256 => padded::<sha2::Sha256>(data),
            Self::Sha512 => padded::<sha2::Sha512>(data),
            Self::Blake2b512 => padded::<blake2::Blake2b512>(data),
        };
        Digest {
            algorithm: self,
            bytes,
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
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Digest {
    algorithm: Algorithm,
    bytes: [u8; 64],
}

impl Digest {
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
        // A table, because branches on random digits are mispredicted half the time.
        const NIBBLES: [u8; 256] = {
            let (mut table, mut i) = ([0xff; 256], 0);
            while i < 16 {
                table[b"0123456789abcdef"[i] as usize] = i as u8;
                table[b"0123456789ABCDEF"[i] as usize] = i as u8;
                i += 1;
            }
            table
        };
        let (mut bytes, mut all_bits) = ([0; 64], 0);
        for (byte, pair) in bytes.iter_mut().zip(hex.chunks_exact(2)) {
            let (high, low) = (NIBBLES[usize::from(pair[0])], NIBBLES[usize::from(pair[1])]);
            all_bits |= high | low;
            *byte = high << 4 | low;
        }
        (hex.len() == algorithm.hex_len() && all_bits < 16).then_some(Self { algorithm, bytes })
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // In one piece, because a scan spells a digest for the path of each object.
        let mut hex = String::with_capacity(self.algorithm.hex_len());
        for byte in &self.bytes[..self.algorithm.hex_len() / 2] {
            for nibble in [byte >> 4, byte & 0xf] {
                hex.push(char::from(b"0123456789abcdef"[usize::from(nibble)]));
            }
        }
        f.write_str(&hex)
    }
}

impl fmt::Debug for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{self}", self.algorithm)
    }
}
