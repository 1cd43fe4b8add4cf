//! Validates 2,000 objects in a bucket in memory that answers each request after 20 ms.

#![expect(clippy::print_stdout, reason = "the figures are the result")]

use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use ocfl_ext::version_properties::Update;
use ocfl_ext::{Archive, Scan, Verdict, WriteMode};
use ocfl_ext_core::StorageRoot;
use ocfl_ext_core::testing::{SampleObject, put};
use ocfl_ext_s3::{S3Options, S3Storage};

const OBJECTS: u64 = 2000;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let bucket = S3Storage::in_memory(&S3Options::default().single_writer(true))?;
    put(&bucket, "0=ocfl_1.1", "ocfl_1.1\n");
    for folder in (0..OBJECTS).map(|number| format!("object-{number}")) {
        SampleObject::new(&folder, 1).write(&bucket, &folder);
        (0..5).for_each(|file| put(&bucket, &format!("{folder}/v1/content/{file}"), "text"));
    }
    let archive = Archive::new(StorageRoot::new(bucket.clone())?);
    archive
        .writer(WriteMode::Write)
        .sync(&Scan::new(), &Update::new().adopt(), |_| {
            ControlFlow::Continue(())
        })?;
    bucket.add_latency(Duration::from_millis(20));

    println!(
        "\nS3, 20 ms a request\n\n| in flight | seconds | requests per object |\n|---|---|---|"
    );
    for (label, scan) in [
        ("default", Scan::new()),
        ("one", Scan::new().jobs(NonZeroUsize::MIN)),
    ] {
        let (started, before) = (Instant::now(), bucket.requests());
        let summary = archive.validate(&scan, |_| ControlFlow::Continue(()))?;
        assert_eq!(
            (summary.verdict(), summary.objects_with_properties),
            (Verdict::Valid, OBJECTS)
        );
        println!(
            "| {label} | {:.2} | {:.3} |",
            started.elapsed().as_secs_f64(),
            (bucket.requests() - before) as f64 / OBJECTS as f64
        );
    }
    Ok(())
}
