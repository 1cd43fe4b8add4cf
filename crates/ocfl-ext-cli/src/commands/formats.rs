//! `formats`.

use anyhow::Result;
use ocfl_ext::Archive;
use ocfl_ext::format_registry::{Documentation, Format, PackagingFormatRegistry, Rehash};
use ocfl_ext::ocfl_ext_core::Algorithm;
use ocfl_ext::ocfl_ext_core::json::Value;

use crate::args::{AddFormat, AlgorithmOptions, Formats, WriteOptions};
use crate::exit::{Exit, Refused};
use crate::output::{Console, Line, Tone, aligned};
use crate::session::Session;

pub fn run(session: &mut Session, command: Formats) -> Result<Exit> {
    let archive = session.archive()?;
    match command {
        Formats::List => list(&mut session.console, &archive),
        Formats::Show { reference } => show(&mut session.console, &archive, &reference),
        Formats::Add(args) => add(session, &archive, &args),
        Formats::Rehash { algorithms, write } => rehash(session, &archive, &algorithms, write),
    }
}

fn open(console: &mut Console, archive: &Archive) -> Result<PackagingFormatRegistry> {
    let checked = PackagingFormatRegistry::validate(archive.root())?;
    if checked.value.is_some() && checked.has_errors() {
        console.warn("the format registry has errors; `ocfl-ext validate` shows them");
    }
    Ok(checked.usable()?.ok_or_else(|| {
        Refused(
            "this root has no packaging format registry; `ocfl-ext init` creates one".to_owned(),
        )
    })?)
}

fn list(console: &mut Console, archive: &Archive) -> Result<Exit> {
    let registry = open(console, archive)?;
    if console.is_json() {
        console.json(registry.formats().map(Format::to_json).collect::<Value>());
    } else {
        let mut rows = vec![["FORMAT", "SUMMARY"].map(String::from)];
        rows.extend(
            registry
                .formats()
                .map(|format| [format.to_string(), format.summary.clone()]),
        );
        console.lines(aligned(&rows, &mut [0; 2]));
    }
    Ok(Exit::Done)
}

fn show(console: &mut Console, archive: &Archive, reference: &str) -> Result<Exit> {
    let registry = open(console, archive)?;
    let (folder, files) = (registry.folder(reference)?, registry.files(reference)?);
    let files = files.iter().filter_map(|file| file.relative_to(&folder));
    let Some(format) = registry.get(reference) else {
        return Ok(Exit::Refused);
    };
    if console.is_json() {
        let mut json = format.to_json();
        json.extend([
            ("folder", folder.as_str().into()),
            ("files", files.collect()),
        ]);
        console.json(json);
    } else {
        console.lines([
            Line::new(Tone::Strong, reference, ""),
            format.summary.clone().into(),
            String::new().into(),
            format!("{folder}/").into(),
        ]);
        console.lines(files.map(|file| format!("  {file}")));
    }
    Ok(Exit::Done)
}

fn add(session: &mut Session, archive: &Archive, args: &AddFormat) -> Result<Exit> {
    let (format, mut documentation) = (
        Format::new(&args.name, &args.version, &args.summary),
        Documentation::new(),
    );
    args.paths
        .iter()
        .try_for_each(|path| documentation.add_path(path))?;
    session.write(archive, args.write, |Session { console, .. }, writer| {
        let outcome = writer.register_format(&format, &documentation)?;
        match outcome.changed() {
            true => console.result(
                "registered",
                [("format", format.to_string().into())],
                format!("{} {format}", console.verb("registered", "register")),
            ),
            false => console
                .note("already registered with the same entry and files; nothing was changed"),
        }
        console.old_errors(&outcome.findings);
        Ok(Exit::Done)
    })
}

fn rehash(
    session: &mut Session,
    archive: &Archive,
    algorithms: &AlgorithmOptions,
    options: WriteOptions,
) -> Result<Exit> {
    remark_on(algorithms, &mut session.console);
    session.write(archive, options, |Session { console, .. }, writer| {
        let outcome = writer.rehash_formats(Rehash {
            folders: algorithms.folder_algorithm,
            sidecar: algorithms.digest_algorithm,
        })?;
        match outcome.changed() {
            true => console.result(
                "rehashed",
                [],
                format!(
                    "{} the packaging format registry",
                    console.verb("rehashed", "rehash")
                ),
            ),
            false => {
                console.note("the registry uses these algorithms already; nothing was changed")
            }
        }
        console.old_errors(&outcome.findings);
        Ok(Exit::Done)
    })
}

pub fn remark_on(algorithms: &AlgorithmOptions, console: &mut Console) {
    if [algorithms.folder_algorithm, algorithms.digest_algorithm]
        .contains(&Some(Algorithm::Blake2b512))
    {
        console.warn("OCFL allows blake2b-512, but the extension's published schema omits it, so other software may reject config.json");
    }
}
