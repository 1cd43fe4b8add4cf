//! Where the bytes of a file are.

#[derive(Clone, Copy)]
pub(crate) enum Place {
    /// In the layer's tar file.
    InTar {
        start: u64,
        size: u32,
    },
    /// In the layer's zip file, as they are.
    Stored(Zipped),
    /// In the layer's zip file, compressed.
    Deflated(Zipped),
    InSpool {
        start: u64,
        size: u32,
    },
    /// At the same path in the layer's folder.
    InFolder,
    TooLarge,
    /// A file with holes, or a hard link to something that is no file.
    Unreadable,
}

/// Packed, so that a [`Place`] takes 24 bytes and not 32.
#[derive(Clone, Copy)]
#[repr(Rust, packed(4))]
pub(crate) struct Zipped {
    pub start: u64,
    pub packed_size: u32,
    pub size: u32,
    pub crc: u32,
}
