//! The I/O floor for benchmarks: `floor ROOT THREADS`.
//!
//! Lists every folder down to the object roots, and reads each object's inventory, properties
//! file and sidecar. Opens are directory-relative, and nothing is parsed, hashed, sorted or kept.

#![expect(
    clippy::print_stdout,
    reason = "the count shows that the walk was complete"
)]

#[cfg(target_os = "linux")]
fn main() -> anyhow::Result<()> {
    use std::ffi::{CStr, CString};
    use std::mem::MaybeUninit;
    use std::os::fd::OwnedFd;
    use std::sync::atomic::{AtomicUsize, Ordering};

    use rustix::fs::{FileType, Mode, OFlags, RawDir, open, openat};

    const FILES: [&CStr; 3] = [
        c"inventory.json",
        c"extensions/object-version-properties/object_version_properties.json",
        c"extensions/object-version-properties/object_version_properties.json.sha512",
    ];

    /// The folders in `dir`, or `None` as soon as it shows itself to be an object.
    fn folders(dir: &OwnedFd) -> rustix::io::Result<Option<Vec<CString>>> {
        let (mut buffer, mut names) = ([MaybeUninit::uninit(); 32 << 10], Vec::new());
        let mut entries = RawDir::new(dir, &mut buffer);
        while let Some(entry) = entries.next().transpose()? {
            match entry.file_name().to_bytes() {
                b"0=ocfl_object_1.1" => return Ok(None),
                b"." | b".." | b"extensions" => {}
                _ if entry.file_type() == FileType::Directory => {
                    names.push(entry.file_name().to_owned())
                }
                _ => {}
            }
        }
        Ok(Some(names))
    }

    fn visit(parent: &OwnedFd, name: &CStr, buffer: &mut [u8]) -> rustix::io::Result<u64> {
        let dir = openat(parent, name, OFlags::DIRECTORY, Mode::empty())?;
        if let Some(names) = folders(&dir)? {
            return names.iter().map(|name| visit(&dir, name, buffer)).sum();
        }
        for name in FILES {
            let file = openat(&dir, name, OFlags::RDONLY, Mode::empty())?;
            while rustix::io::read(&file, &mut *buffer)? > 0 {}
        }
        Ok(1)
    }

    let [_, root, threads] = &std::env::args().collect::<Vec<_>>()[..] else {
        anyhow::bail!("usage: floor ROOT THREADS")
    };
    let (root, threads) = (
        open(root, OFlags::DIRECTORY, Mode::empty())?,
        threads.parse()?,
    );
    let (names, next) = (folders(&root)?.unwrap_or_default(), AtomicUsize::new(0));
    let work = || -> rustix::io::Result<u64> {
        let mut buffer = vec![0; 1 << 16];
        std::iter::from_fn(|| names.get(next.fetch_add(1, Ordering::Relaxed)))
            .map(|name| visit(&root, name, &mut buffer))
            .sum()
    };
    let objects = std::thread::scope(|scope| {
        let workers: Vec<_> = (0..threads).map(|_: usize| scope.spawn(work)).collect();
        workers
            .into_iter()
            .map(|worker| worker.join().expect("no panic"))
            .sum::<rustix::io::Result<u64>>()
    })?;
    println!("{objects}");
    Ok(())
}

#[cfg(not(target_os = "linux"))]
fn main() {
    println!("the floor is written for Linux");
}
