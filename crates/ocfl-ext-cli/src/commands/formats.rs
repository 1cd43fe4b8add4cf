//! `formats`.

use anyhow::Result;
use camino::{Utf8Path, Utf8PathBuf};
use ocfl_ext::format_registry::{Documentation, Format, PackagingFormatRegistry, Rehash};
use ocfl_ext::{Algorithm, Archive, WriteMode};

use crate::args::{AddFormat, AlgorithmOptions, EditFormat, Formats, RunOptions, WriteOptions};
use crate::exit::{Exit, Refused};
use crate::output::{Console, Line, Tone, aligned};
use crate::session::Session;

const NO_REGISTRY: &str = "this root has no packaging format registry; `ocfl-ext init` creates one";
const BLAKE2: &str = "OCFL allows blake2b-512, but the extension's published schema omits it, so other software may reject config.json";

pub fn run(session: &mut Session, command: Formats) -> Result<Exit> {
    let archive = session.archive()?;
    match command {
        Formats::List => list(&mut session.console, &archive),
        Formats::Show { reference } => show(&mut session.console, &archive, &reference),
        Formats::Add(args) => add(session, &archive, &args),
        Formats::Edit(args) => edit(session, &archive, &args),
        Formats::Export {
            reference,
            folder,
            dry_run,
        } => {
            session.console.dry_run = dry_run;
            export(&mut session.console, &archive, &reference, &folder)
        }
        Formats::Rehash {
            algorithms,
            write,
            run,
        } => rehash(session, &archive, &algorithms, write, &run),
    }
}

fn open(console: &mut Console, archive: &Archive) -> Result<PackagingFormatRegistry> {
    let checked = PackagingFormatRegistry::validate(archive.root())?;
    if checked.value.is_some() && checked.has_errors() {
        console.warn("the format registry has errors; `ocfl-ext validate` shows them");
    }
    match checked.usable()? {
        Some(registry) => Ok(registry),
        None => Err(Refused(NO_REGISTRY.to_owned()).into()),
    }
}

fn list(console: &mut Console, archive: &Archive) -> Result<Exit> {
    let registry = open(console, archive)?;
    if console.is_json() {
        console.serialized(&registry.formats().collect::<Vec<_>>())?;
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
    let folder = registry.folder(reference)?;
    let files = registry.file_names(reference)?;
    let Some(format) = registry.get(reference) else {
        return Ok(Exit::Refused);
    };
    if console.is_json() {
        let mut json = format.to_json();
        json.insert("folder", folder.as_str());
        json.insert("files", files);
        console.json(json);
    } else {
        console.lines([
            Line::new(Tone::Strong, reference, ""),
            format.summary.clone().into(),
            Line::empty(),
            format!("{folder}/").into(),
        ]);
        console.lines(files.iter().map(|file| format!("  {file}")));
    }
    Ok(Exit::Done)
}

fn add(session: &mut Session, archive: &Archive, args: &AddFormat) -> Result<Exit> {
    let format = Format::new(&args.name, &args.version, &args.summary);
    let documentation = documentation(&args.paths)?;
    let mut writer = session.writer_in_run(archive, args.write, &args.run)?;
    let console = &mut session.console;
    let outcome = writer.register_format(&format, &documentation)?;
    if outcome.changed() {
        console.name_run_in_text();
        let text = format!("{} {format}", console.verb("registered", "register"));
        console.result("registered", [("format", format.to_string().into())], text);
    } else {
        console.note("already registered with the same entry and files; nothing was changed");
    }
    console.old_errors(&outcome.findings);
    Ok(Exit::Done)
}

fn documentation(paths: &[Utf8PathBuf]) -> Result<Documentation> {
    let mut documentation = Documentation::new();
    for path in paths {
        documentation.add_path(path)?;
    }
    Ok(documentation)
}

fn edit(session: &mut Session, archive: &Archive, args: &EditFormat) -> Result<Exit> {
    let reference = args.reference.as_str();
    let documentation = documentation(&args.paths)?;
    let mut writer = session.writer_in_run(archive, args.write, &args.run)?;
    let console = &mut session.console;
    let outcome = writer.edit_format(reference, args.summary.as_deref(), &documentation)?;
    if outcome.changed() {
        console.name_run_in_text();
        let text = format!("{} {reference}", console.verb("edited", "edit"));
        console.result("edited", [("format", reference.into())], text);
    } else {
        console.note("it has that summary and those files already; nothing was changed");
    }
    console.old_errors(&outcome.findings);
    Ok(Exit::Done)
}

fn export(
    console: &mut Console,
    archive: &Archive,
    reference: &str,
    folder: &Utf8Path,
) -> Result<Exit> {
    let mode = if console.dry_run {
        WriteMode::DryRun
    } else {
        WriteMode::Write
    };
    let created = open(console, archive)?.export(reference, folder, mode)?;
    for path in &created {
        let text = format!("{} {path}", console.verb("created", "create"));
        console.result("created", [("path", path.as_str().into())], text);
    }
    if created.is_empty() {
        console.note("every file is there already; nothing was written");
    }
    Ok(Exit::Done)
}

fn rehash(
    session: &mut Session,
    archive: &Archive,
    algorithms: &AlgorithmOptions,
    options: WriteOptions,
    run: &RunOptions,
) -> Result<Exit> {
    warn_of_blake2(algorithms, &mut session.console);
    let mut writer = session.writer_in_run(archive, options, run)?;
    let console = &mut session.console;
    let outcome = writer.rehash_formats(Rehash {
        folders: algorithms.folder_algorithm,
        sidecar: algorithms.digest_algorithm,
    })?;
    if outcome.changed() {
        console.name_run_in_text();
        let rehashed = console.verb("rehashed", "rehash");
        console.result(
            "rehashed",
            [],
            format!("{rehashed} the packaging format registry"),
        );
    } else {
        console.note("the registry uses these algorithms already; nothing was changed");
    }
    console.old_errors(&outcome.findings);
    Ok(Exit::Done)
}

pub fn warn_of_blake2(algorithms: &AlgorithmOptions, console: &mut Console) {
    let blake2 = Some(Algorithm::Blake2b512);
    if algorithms.folder_algorithm == blake2 || algorithms.digest_algorithm == blake2 {
        console.warn(BLAKE2);
    }
}
