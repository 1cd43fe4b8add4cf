//! What is expected of files that other software wrote. CONTRIBUTING.md lists their sources.

use std::fs;

use anyhow::{Context, Result, ensure};
use camino::Utf8Path;
use ocfl_ext::format_registry::PackagingFormatRegistry;
use ocfl_ext::m3::houndstooth_m3::{Cardinality, Profile, codes as m3_codes};
use ocfl_ext::ocfl_ext_core::json::KeyPath;
use ocfl_ext::ocfl_ext_core::{Versions, codes};
use ocfl_ext::property_registry::PropertyRegistry;
use ocfl_ext::version_properties::Update;
use ocfl_ext::{Archive, Error, Scan, WriteMode};
use serde_json::Value;

use super::case::validate;
use crate::workspace::{children, copy_tree, read_json, scratch};

const JAVA_ROOTS: [(&str, u64); 8] = [
    ("different-digest", 1),
    ("flat-layout", 2),
    ("hashed-id-layout", 3),
    ("mutable1", 1),
    ("no-layout", 1),
    ("ntuple-omit-prefix-layout", 1),
    ("repo-multiple-objects", 3),
    ("zero-padded", 1),
];

/// The bad objects whose declaration, id, algorithm or version list cannot be read.
const UNREADABLE: [&str; 10] = [
    "E001_invalid_version_format",
    "E003_E063_empty",
    "E003_no_decl",
    "E008_E036_no_versions_no_head",
    "E036_no_head",
    "E036_no_id",
    "E040_head_not_most_recent",
    "E040_wrong_head_doesnt_exist",
    "E040_wrong_head_format",
    "E063_no_inv",
];

/// Gets the suite, the kind and the name of a check, and the check to run.
type Runner<'a> = &'a mut dyn FnMut(&str, &str, &str, &dyn Fn() -> Result<()>);

pub fn each_check(corpus: &Utf8Path, run: Runner<'_>) -> Result<()> {
    run("corpus/dans", "warning", "extensions", &|| {
        dans(&corpus.join("dans/extensions"))
    });
    for (name, objects) in JAVA_ROOTS {
        run("corpus/ocfl-java-roots", "valid", name, &|| {
            java_root(&corpus.join("ocfl-java-roots").join(name), objects)
        });
    }
    for group in children(&corpus.join("ocfl-fixtures"))?
        .iter()
        .map(|version| children(version))
        .collect::<Result<Vec<_>>>()?
        .concat()
    {
        for object in children(&group)? {
            let name = object.strip_prefix(corpus.join("ocfl-fixtures"))?.as_str();
            match group.file_name() {
                Some("bad-objects") => run("corpus/ocfl-fixtures", "invalid", name, &|| {
                    bad_object(&object)
                }),
                _ => run("corpus/ocfl-fixtures", "valid", name, &|| {
                    sound_object(&object)
                }),
            }
        }
    }
    for file in children(&corpus.join("m3"))? {
        let name = file.file_stem().unwrap_or_default();
        run(
            "corpus/m3",
            if name == "samvera-no-version" {
                "invalid"
            } else {
                "warning"
            },
            name,
            &|| profile(&file, name),
        );
    }
    Ok(())
}

fn dans(extensions: &Utf8Path) -> Result<()> {
    let (_keep, root) = scratch()?;
    fs::write(root.join("0=ocfl_1.1"), "ocfl_1.1\n")?;
    copy_tree(extensions, &root.join("extensions"))?;
    let archive = Archive::open(&root)?;
    let (_, findings) = validate(&archive)?;
    let is_the_array = |finding: &ocfl_ext::Finding| {
        finding.code().id() == "R009"
            && finding
                .pointer()
                .is_some_and(|at| at.as_str().contains("/lobs/"))
    };
    ensure!(
        matches!(&findings[..], [only] if is_the_array(only)),
        "{findings:?}"
    );
    ensure!(
        PropertyRegistry::open(archive.root())?
            .context("no registry")?
            .definitions()
            .iter()
            .count()
            == 5
    );
    ensure!(
        PackagingFormatRegistry::open(archive.root())?
            .context("no registry")?
            .formats()
            .len()
            == 3
    );
    Ok(())
}

fn java_root(root: &Utf8Path, objects: u64) -> Result<()> {
    let archive = Archive::open(root)?;
    let (summary, findings) = validate(&archive)?;
    ensure!(
        summary.objects == objects && findings.is_empty(),
        "{summary:?} {findings:?}"
    );
    ensure!(
        archive.root().layout()?.is_some() == root.join("ocfl_layout.json").exists(),
        "the layout was not understood"
    );
    let mut found = Vec::new();
    archive.root().scan(
        &Scan::new(),
        |object| archive.get(object.id(), Versions::Head),
        |result| {
            found.push(result);
            std::ops::ControlFlow::Continue(())
        },
    )?;
    found
        .into_iter()
        .try_for_each(|result| Ok(result.map(drop)?))
}

fn sound_object(original: &Utf8Path) -> Result<()> {
    let (_keep, folder) = scratch()?;
    copy_tree(original, &folder)?;
    let inventory: Value = read_json(&folder.join("inventory.json"))?;
    let (archive, id) = (
        Archive::open(&folder)?,
        inventory["id"].as_str().context("no id")?.into(),
    );
    archive.writer(WriteMode::Write).update(
        &id,
        &Update::new().set(Versions::Head, KeyPath::new("note"), "x"),
    )?;
    let (summary, findings) = validate(&archive)?;
    ensure!(
        summary.objects_with_properties == 1 && findings.is_empty(),
        "{findings:?}"
    );
    let file = folder.join("extensions/object-version-properties/object_version_properties.json");
    let stored: Value = read_json(&file)?;
    let keys = |value: &Value| {
        value
            .as_object()
            .map(|map| map.keys().cloned().collect::<Vec<_>>())
    };
    ensure!(
        keys(&stored) == keys(&inventory["versions"])
            && stored[inventory["head"].as_str().unwrap_or_default()]["note"] == "x",
        "{stored}"
    );
    ensure!(
        file.with_extension(format!(
            "json.{}",
            inventory["digestAlgorithm"].as_str().unwrap_or_default()
        ))
        .exists()
    );
    Ok(())
}

fn bad_object(folder: &Utf8Path) -> Result<()> {
    let unreadable = match Archive::open(folder) {
        Err(Error::NotARoot) => true,
        archive => validate(&archive?)?.1.iter().any(|finding| {
            [&codes::OBJECT_DECLARATION, &codes::INVENTORY_UNREADABLE].contains(&finding.code())
        }),
    };
    ensure!(
        unreadable == UNREADABLE.contains(&folder.file_name().unwrap_or_default()),
        "unreadable: {unreadable}"
    );
    Ok(())
}

fn profile(file: &Utf8Path, name: &str) -> Result<()> {
    let parsed = Profile::parse(&fs::read(file)?);
    let count = |code| {
        parsed
            .problems
            .iter()
            .filter(|problem| problem.code == code)
            .count()
    };
    if name == "samvera-no-version" {
        ensure!(
            parsed.profile.is_none() && count(&m3_codes::VERSION) == 1,
            "{:?}",
            parsed.problems
        );
        return Ok(());
    }
    let profile = parsed
        .profile
        .as_ref()
        .with_context(|| format!("{:?}", parsed.problems))?;
    let entries = profile.properties().len();
    let is = |name, cardinality, datatype| {
        let property = profile
            .class("Hyrax::Work")
            .and_then(|class| class.property(name));
        property.is_some_and(|property| {
            property.cardinality == cardinality && property.data_type.xsd_name() == Some(datatype)
        })
    };
    let as_expected = match name {
        "surfliner-lark" => entries == 20,
        "surfliner-ucsb" => entries == 98 && count(&m3_codes::DUPLICATE_KEY) == 1,
        "surfliner-reader-fixture" => entries == 6,
        "samvera-m3" => entries == 3 && !parsed.problems.is_empty(),
        "hyrax-default" => {
            !parsed.problems.is_empty()
                && is("title", Cardinality::OneOrMore, "string")
                && is("date_modified", Cardinality::ZeroOrOne, "dateTime")
        }
        _ => anyhow::bail!("nothing is known about this profile"),
    };
    ensure!(as_expected, "{entries} entries, {:?}", parsed.problems);
    Ok(())
}
