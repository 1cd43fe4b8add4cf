//! Building, refreshing and searching an index, beside a scan.

use std::fs;

use anyhow::Result;
use camino::{Utf8Path, Utf8PathBuf};

use super::Bench;
use super::measure::{Run, flush_disk};
use super::roots::{MARKED, MILLION, Shape, TEN_TIMES, USUAL, id, properties_in};
use super::runs::ours;

/// Each finds the [`MARKED`] objects.
const SEARCHES: [&[&str]; 3] = [
    &["inspection"],
    &["packaging-format=BagIt/v0.96"],
    &["archival-date>=2009-01-01", "archival-date<2010-01-01"],
];

const COUNT: [&str; 2] = ["--count-by", "packaging-format"];

impl Bench {
    pub(super) fn index(&self) -> Result<()> {
        let (root, tenth) = (TEN_TIMES.root(&self.folder)?, USUAL.root(&self.folder)?);
        flush_disk()?;
        let rounds = self.rounds.min(5);
        let scan = search(&root, SEARCHES[0], None);
        let (file, tenth_file) = (self.index_file(TEN_TIMES)?, self.index_file(USUAL)?);
        let build = index(&root, &file, "build", "200,000 added");
        self.alone()
            .table("building an index", &[scan.clone(), build], rounds, |run| {
                if run.label == "build" && file.exists() {
                    fs::remove_file(&file)?;
                }
                flush_disk()
            })?;
        print_size(&file, TEN_TIMES)?;

        index(&tenth, &tenth_file, "", "20,000 added").seconds()?;
        let mut runs = vec![scan.clone()];
        for conditions in SEARCHES {
            runs.push(search(&root, conditions, Some(&file)));
            runs.push(search(&tenth, conditions, Some(&tenth_file)));
        }
        runs.push(search(&root, &COUNT, Some(&file)));
        self.alone().table("searching", &runs, rounds, |_| Ok(()))?;

        let refresh = index(&root, &file, "refresh, 1% changed", "2,000 changed");
        let mut edits = 0;
        self.alone()
            .table("refreshing", &[scan, refresh], rounds, |run| {
                if run.label.starts_with("refresh") {
                    edits += 1;
                    edit_one_in_a_hundred(TEN_TIMES, &root, Some(edits))?;
                }
                flush_disk()
            })?;
        edit_one_in_a_hundred(TEN_TIMES, &root, None)
    }

    /// One run of each, since this root need not fit in the page cache.
    pub(super) fn index_of_a_million(&self) -> Result<()> {
        let (root, file) = (MILLION.root(&self.folder)?, self.index_file(MILLION)?);
        println!(
            "\nan index of a million objects\n\n| command | seconds | peak MiB |\n|---|---|---|"
        );
        for run in [
            search(&root, SEARCHES[0], None),
            index(&root, &file, "build", ""),
            index(&root, &file, "refresh", ""),
            search(&root, SEARCHES[2], Some(&file)),
            search(&root, &COUNT, Some(&file)),
        ] {
            let measured = run.measure()?;
            println!(
                "| {} | {:.3} | {:.0} |",
                run.label, measured.seconds, measured.peak_mib
            );
        }
        print_size(&file, MILLION)
    }

    /// The name for a new index.
    fn index_file(&self, shape: Shape) -> Result<Utf8PathBuf> {
        let file = self.folder.join(format!("{}.sqlite", shape.name));
        if file.exists() {
            fs::remove_file(&file)?;
        }
        Ok(file)
    }
}

fn index(root: &Utf8Path, file: &Utf8Path, label: &str, proof: &str) -> Run {
    Run {
        label: label.to_owned(),
        ..ours(root, &["index", file.as_str()], proof)
    }
}

fn search(root: &Utf8Path, conditions: &[&str], index: Option<&Utf8Path>) -> Run {
    let proof = if conditions == COUNT {
        "BagIt/v0.96".to_owned()
    } else {
        id(MARKED.end - 1)
    };
    let file = index.map_or("", Utf8Path::as_str);
    let args = [&["search", "--index", file], conditions].concat();
    let source = index.and_then(Utf8Path::file_name).unwrap_or("scan");
    Run {
        label: format!("search {}, {source}", conditions.join(" ")),
        ..ours(root, &args, &proof)
    }
}

fn print_size(file: &Utf8Path, shape: Shape) -> Result<()> {
    println!(
        "\nthe index has {} bytes for each object",
        file.metadata()?.len() / shape.objects
    );
    Ok(())
}

/// Without an `edit`, it stores what the generator did.
fn edit_one_in_a_hundred(shape: Shape, root: &Utf8Path, edit: Option<u32>) -> Result<()> {
    for number in (0..shape.objects).step_by(100) {
        let mut properties = shape.properties(number)?;
        if let Some(edit) = edit {
            properties["v1"]["retention-end-date"] = format!("{}-01-01", 3000 + edit).into();
        }
        for (path, content) in properties_in(&shape.folder(root, number)?, &properties)? {
            fs::write(path, content)?;
        }
    }
    Ok(())
}
