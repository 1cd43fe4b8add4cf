//! The command against a large bucket with the delays of S3.

use anyhow::{Result, ensure};
use camino::Utf8Path;

use super::bucket::{Bucket, Counts, IN_FLIGHT, PAGE_TIME, READ_TIME, Stored};
use super::roots::{Shape, properties_in};
use super::runs::{command, this_build};
use crate::packing::{Content, each_file};
use crate::workspace::scratch;

pub fn run(shape: Shape) -> Result<()> {
    let (_kept, folder) = scratch()?;
    let bucket = Bucket::start(keys_of(shape, &folder.join("root"))?)?;
    print_heading(shape);
    let cache = folder.join("cache");
    let search = ["search", "deaccessioned", "--format", "json"];
    let cached = [&search[..], &["--cache", cache.as_str()]].concat();
    let shard = ["validate", "--shard", "1/16", "--shard-depth", "1"];

    let whole = row(&bucket, "validate", &shard[..1])?;
    let all = format!("valid: {},000 objects", shape.objects / 1000);
    ensure!(whole.starts_with(&all), "{whole}");
    row(&bucket, "validate, shard 1/16 at depth 1", &shard)?;
    let before = row(&bucket, "search, with an empty cache", &cached)?;
    for number in (0..shape.objects).step_by(100) {
        deaccession(&bucket, shape, number)?;
    }
    let with_cache = row(&bucket, "search, with a cache and 1% changed", &cached)?;
    let without = row(&bucket, "search", &search)?;
    ensure!(
        with_cache == without && without != before,
        "the answers differ"
    );
    println!("\nthe cache has {} MB", cache.metadata()?.len() / 1_000_000);
    Ok(())
}

pub fn index(shape: Shape) -> Result<()> {
    let (_kept, folder) = scratch()?;
    let bucket = Bucket::start(keys_of(shape, &folder.join("root"))?)?;
    print_heading(shape);
    let file = folder.join("index.sqlite");
    let index = ["index", file.as_str()];
    row(&bucket, "index, the first time", &index)?;
    for number in (0..shape.objects).step_by(100) {
        deaccession(&bucket, shape, number)?;
    }
    let refreshed = row(&bucket, "index, with 1% changed", &index)?;
    ensure!(refreshed.contains("2,000 changed"), "{refreshed}");
    let search = ["search", "deaccessioned", "--index", file.as_str()];
    let found = row(&bucket, "search in the index", &search)?;
    ensure!(found.contains("Changed since"), "{found:.500}");
    Ok(())
}

fn print_heading(shape: Shape) {
    println!("\n{} on S3\n", shape.name);
    println!("| command | seconds | needed | reads | pages | keys listed | peak MiB |");
    println!("|---|---|---|---|---|---|---|");
}

fn keys_of(shape: Shape, scratch: &Utf8Path) -> Result<Vec<Stored>> {
    let mut keys = Vec::new();
    shape.write_registries(scratch)?;
    each_file(scratch, |key, content| {
        if let Content::File(bytes) = content {
            keys.push(Stored::new(key, str::from_utf8(&bytes)?));
        }
        Ok(())
    })?;
    for number in 0..shape.objects {
        for (key, content) in shape.object("".into(), number)? {
            keys.push(Stored::new(key.as_str(), &content));
        }
    }
    Ok(keys)
}

fn deaccession(bucket: &Bucket, shape: Shape, number: u64) -> Result<()> {
    let mut properties = shape.properties(number)?;
    properties["v1"]["deaccessioned"] = serde_json::json!({"reason": "Changed since"});
    for (key, content) in properties_in(&shape.folder("".into(), number)?, &properties)? {
        bucket.replace(Stored::new(key.as_str(), &content))?;
    }
    Ok(())
}

/// Runs the command once, and returns what it printed.
fn row(bucket: &Bucket, label: &str, args: &[&str]) -> Result<String> {
    let endpoint = format!("AWS_ENDPOINT_URL={}", bucket.url);
    let program = this_build();
    let start = [
        "-i",
        "AWS_ACCESS_KEY_ID=dummy",
        "AWS_SECRET_ACCESS_KEY=dummy",
        &endpoint,
        program.as_str(),
        "-r",
        "s3://bucket",
    ];
    let run = command("env".into(), label.to_owned(), &[&start, args].concat(), "").measure()?;
    let Counts {
        reads,
        pages,
        listed,
    } = bucket.take_counts();
    let needed = ((READ_TIME * reads + PAGE_TIME * pages) / IN_FLIGHT).as_secs_f64();
    println!(
        "| {label} | {:.1} | {needed:.1} | {reads} | {pages} | {listed} | {:.0} |",
        run.seconds, run.peak_mib
    );
    Ok(run.printed)
}
