//! Damage anywhere is an error or has no effect.

use ocfl_ext_core::storage::Storage;
use ocfl_ext_core::testing::files;

use crate::packing::{Folder, PACKERS, read, sample, shown, tar, tar_gz, zip};

#[test]
fn an_archive_that_is_cut_anywhere_is_refused() {
    let folder = Folder::new();
    for pack in PACKERS {
        let whole = pack(&sample());
        for length in (0..whole.len()).rev().step_by(1 + whole.len() / 3000) {
            assert!(folder.open(&whole[..length]).is_err(), "{length}");
        }
    }
}

/// Whether a reader of every file meets an error.
fn fails(storage: &dyn Storage) -> bool {
    shown().keys().any(|file| read(storage, file).is_err())
}

#[test]
fn a_changed_bit_in_a_compressed_archive_never_gives_other_files() {
    let folder = Folder::new();
    let mut random = fastrand::Rng::with_seed(1);
    for whole in [zip(&sample()), tar_gz(&sample())] {
        for position in 0..whole.len() {
            let mut bytes = whole.clone();
            bytes[position] ^= 1 << random.u8(..8);
            if let Ok(storage) = folder.open(&bytes)
                && !fails(&storage)
            {
                assert!(files(&storage) == shown(), "{position} of {}", whole.len());
            }
        }
    }
}

/// A tar file has no checksum over the bytes of a file. Those are left to the sidecars.
#[test]
fn a_changed_bit_in_a_tar_file_never_gives_other_names() {
    let folder = Folder::new();
    let whole = tar(&sample());
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..2000 {
        let mut bytes = whole.clone();
        let position = random.usize(..whole.len());
        bytes[position] ^= 1 << random.u8(..8);
        if let Ok(storage) = folder.open(&bytes) {
            assert!(files(&storage).keys().eq(shown().keys()), "{position}");
        }
    }
}
