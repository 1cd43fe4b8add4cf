//! `init` and `registry`.

use anyhow::{Result, ensure};
use camino::Utf8Path;
use ocfl_ext::format_registry::Algorithms;
use ocfl_ext::m3::Translation;
use ocfl_ext::ocfl_ext_core::json::{self, KeyPath, Value};
use ocfl_ext::property_registry::{Arrays, Definition, ItemType, PropertyRegistry, Type};
use ocfl_ext::{Error, Extension, table};

use super::{formats, m3};
use crate::args::{
    AddProperty, ImportProperties, Init, ItemTypeName, RegisterOptions, Registry, TypeName,
    WriteOptions,
};
use crate::exit::{Exit, Refused};
use crate::output::{Console, aligned};
use crate::session::{Session, read_input};

pub fn init(session: &mut Session, args: &Init) -> Result<Exit> {
    let usual = Algorithms::default();
    let algorithms = Algorithms {
        folders: args.algorithms.folder_algorithm.unwrap_or(usual.folders),
        sidecar: args.algorithms.digest_algorithm.unwrap_or(usual.sidecar),
    };
    formats::remark_on(&args.algorithms, &mut session.console);
    session.write(
        &session.archive()?,
        args.write,
        |Session { console, .. }, writer| {
            let created = writer.init(
                if args.only.is_empty() {
                    Extension::ALL
                } else {
                    &args.only
                },
                algorithms,
            )?;
            for path in &created {
                console.result(
                    "created",
                    [("path", path.as_str().into())],
                    format!("{} {path}", console.verb("created", "create")),
                );
            }
            if created.is_empty() {
                console.note("everything is there already; nothing was changed");
            }
            Ok(Exit::Done)
        },
    )
}

pub fn run(session: &mut Session, command: Registry) -> Result<Exit> {
    match command {
        Registry::List => {
            let registry = open(session)?;
            list(&mut session.console, &registry);
            Ok(Exit::Done)
        }
        Registry::Schema => {
            let schema = open(session)?.json_schema();
            session.console.document(schema);
            Ok(Exit::Done)
        }
        Registry::Add(args) => register(
            session,
            &[(args.name.clone(), definition(&args)?)],
            &args.register,
        ),
        Registry::Import(args) => import(session, &args),
        Registry::Migrate(options) => migrate(session, options),
    }
}

fn open(session: &mut Session) -> Result<PropertyRegistry> {
    let checked = PropertyRegistry::validate(session.archive()?.root())?;
    if checked.value.is_some() && checked.has_errors() {
        session
            .console
            .warn("the registry has errors; `ocfl-ext validate` shows them");
    }
    Ok(checked.usable()?.ok_or_else(|| {
        Refused("this root has no property registry; `ocfl-ext init` creates one".to_owned())
    })?)
}

fn list(console: &mut Console, registry: &PropertyRegistry) {
    if console.is_json() {
        return console.json(registry.definitions().to_json());
    }
    let mut rows = vec![["NAME", "TYPE", "REQUIRED", "DEFAULT", "DESCRIPTION"].map(String::from)];
    rows.extend(
        registry
            .definitions()
            .flatten()
            .into_iter()
            .map(|(name, definition)| {
                let constraints = definition
                    .constraints
                    .iter()
                    .filter(|text| !text.is_empty())
                    .map(|text| format!(" [{text}]"));
                [
                    name.to_string(),
                    definition.value_type.to_string(),
                    if definition.required { "yes" } else { "no" }.to_owned(),
                    definition
                        .default
                        .as_ref()
                        .map(Value::to_string)
                        .unwrap_or_default(),
                    definition.description.clone() + &constraints.collect::<String>(),
                ]
            }),
    );
    console.lines(aligned(&rows, &mut [0; 5]));
}

fn definition(args: &AddProperty) -> Result<Definition> {
    ensure!(
        args.item_type.is_none() || args.type_name == TypeName::Array,
        "--item-type needs --type array"
    );
    let value_type = match (args.type_name, args.item_type) {
        (TypeName::String, _) => Type::String,
        (TypeName::Number, _) => Type::Number,
        (TypeName::Boolean, _) => Type::Boolean,
        (TypeName::Object, _) => Type::Object,
        (TypeName::Array, None | Some(ItemTypeName::String)) => Type::Array(ItemType::String),
        (TypeName::Array, Some(ItemTypeName::Number)) => Type::Array(ItemType::Number),
        (TypeName::Array, Some(ItemTypeName::Boolean)) => Type::Array(ItemType::Boolean),
    };
    let mut definition = Definition::new(&args.description, value_type);
    definition.required = args.required;
    definition.constraints.clone_from(&args.constraints);
    definition.default = args
        .default
        .as_deref()
        .map(|text| value_type.convert(text))
        .transpose()
        .map_err(|why| Refused(format!("--default: {why}")))?;
    Ok(definition)
}

/// A JSON file that somebody saved, in whatever encoding, as UTF-8.
pub fn read_json_text(
    console: &mut Console,
    file: &Utf8Path,
    encoding: Option<&str>,
) -> Result<String> {
    let bytes = read_input(file, json::MAX_BYTES)?;
    if bytes.len() > json::MAX_BYTES {
        return Err(Refused(format!("{file} is over the limit of 64 MiB")).into());
    }
    let decoded =
        table::decode(&bytes, encoding).map_err(|problem| Refused(format!("{file}: {problem}")))?;
    decoded
        .note
        .iter()
        .for_each(|note| console.warn(&format!("{file}: {note}")));
    Ok(decoded.text)
}

fn import(session: &mut Session, args: &ImportProperties) -> Result<Exit> {
    let console = &mut session.console;
    let mut definitions = Vec::new();
    if let Some(file) = &args.file {
        let text = read_json_text(console, file, args.encoding.as_deref())?;
        let parsed = PropertyRegistry::parse(text.as_bytes())
            .map_err(|error: Error| anyhow::Error::new(error).context(file.to_string()))?;
        definitions.extend(
            parsed
                .definitions()
                .iter()
                .map(|(name, definition)| (KeyPath::new(name), definition.clone())),
        );
    }
    let translation =
        m3::chosen_class(console, &args.profile)?.map(|class| Translation::new(&class));
    definitions.extend(
        translation
            .iter()
            .flat_map(|translation| translation.definitions.clone()),
    );
    let exit = register(session, &definitions, &args.register)?;
    for (what, names) in translation
        .into_iter()
        .flat_map(|translation| translation.not_expressed)
    {
        let text = format!("the registry cannot express {what}: {}", names.join(", "));
        session.console.result(
            "not_expressed",
            [
                ("what", what.into()),
                ("names", names.into_iter().collect()),
            ],
            text,
        );
    }
    Ok(exit)
}

fn register(
    session: &mut Session,
    definitions: &[(KeyPath, Definition)],
    options: &RegisterOptions,
) -> Result<Exit> {
    session.write(&session.archive()?, options.write, |Session { console, .. }, writer| {
        let registered = writer.register_properties(definitions, if options.allow_arrays { Arrays::Allow } else { Arrays::Refuse })?;
        for name in &registered.added {
            console.result("registered", [("name", name.to_string().into())], format!("{} {name}", console.verb("registered", "register")));
        }
        if registered.added.is_empty() {
            console.note("already registered; nothing was changed");
        }
        for name in &registered.now_required {
            let (which, adopt) = if name.keys().len() > 1 { ("that have its parent", "") } else { ("in this root", "--adopt ") };
            console.warn(&format!("existing versions {which} will need {name}; give it to them with `ocfl-ext sync {adopt}--fill {name}=VALUE`"));
        }
        console.old_errors(&registered.findings);
        Ok(Exit::Done)
    })
}

fn migrate(session: &mut Session, options: WriteOptions) -> Result<Exit> {
    let archive = session.archive()?;
    session.write(&archive, options, |Session { console, .. }, writer| {
        let mends = writer.migrate_properties()?.mends;
        for mend in &mends {
            let name = mend
                .property
                .as_ref()
                .map_or(Value::Null, |name| name.to_string().into());
            console.result(
                "migrated",
                [
                    ("name", name),
                    ("description", mend.description.as_str().into()),
                ],
                mend.to_string(),
            );
        }
        if mends.is_empty() {
            console.note("the registry is in the normative form already; nothing was changed");
        }
        Ok(Exit::Done)
    })
}
