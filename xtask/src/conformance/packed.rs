//! A case's root as a zip file, a tar file and three layers.

use std::fs;

use anyhow::Result;
use camino::Utf8Path;
use ocfl_ext::{Archive, StorageRoot};
use ocfl_ext_packed::PackedOptions;

use crate::packing::{Content, Packer, each_file, pack};

/// Each form with its name. They can be read while `scratch` is there.
pub fn forms(root: &Utf8Path, scratch: &Utf8Path) -> Result<Vec<(&'static str, Archive)>> {
    let mut forms = Vec::new();
    for name in ["root.zip", "root.tar"] {
        pack(root, &scratch.join(name))?;
        forms.push((name, PackedOptions::new().open(scratch.join(name))?));
    }
    let (layers, staging) = (scratch.join("layers"), scratch.join("staging"));
    deal_out(root, &layers, &staging)?;
    let layered = PackedOptions::new().open_layers(layers, Some(&staging))?;
    forms.push(("three layers", layered));

    let mut archives = Vec::new();
    for (name, storage) in forms {
        archives.push((name, Archive::new(StorageRoot::new(storage)?)));
    }
    Ok(archives)
}

/// Gives the files in turn to a tar, a zip and a staged layer, and the layers below a wrong copy.
fn deal_out(root: &Utf8Path, layers: &Utf8Path, staging: &Utf8Path) -> Result<()> {
    let staged = staging.join("1001");
    fs::create_dir_all(layers)?;
    fs::create_dir_all(&staged)?;
    let mut lowest = Packer::create(&layers.join("999.tar"))?;
    let mut middle = Packer::create(&layers.join("1000.zip"))?;
    let mut files = Vec::new();
    each_file(root, |name, content| {
        files.push((name.to_owned(), content));
        Ok(())
    })?;
    files.sort_by(|(one, _), (other, _)| one.cmp(other));
    let outdated = Content::File(b"outdated".to_vec());
    for (number, (name, content)) in files.iter().enumerate() {
        match (number % 3, content) {
            (0, _) => lowest.add(name, content)?,
            (2, Content::File(bytes)) => {
                middle.add(name, &outdated)?;
                let path = staged.join(name);
                fs::create_dir_all(path.parent().unwrap_or(&staged))?;
                fs::write(path, bytes)?;
            }
            _ => {
                lowest.add(name, &outdated)?;
                middle.add(name, content)?;
            }
        }
    }
    lowest.finish()?;
    middle.finish()
}
