//! Keeps `cargo test` quick where a test has very many cases.

/// A sample takes one case in this many.
const SAMPLE_STRIDE: usize = 7;

/// Some of `cases`, or all if `OCFL_EXT_ALL_CASES` is set. Each `turn` gives another sample.
pub fn sample<T>(cases: impl Iterator<Item = T>, turn: usize) -> impl Iterator<Item = T> {
    let stride = match std::env::var_os("OCFL_EXT_ALL_CASES") {
        Some(_) => 1,
        None => SAMPLE_STRIDE,
    };
    cases.skip(turn % stride).step_by(stride)
}
