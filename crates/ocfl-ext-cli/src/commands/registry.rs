//! `registry`.

use anyhow::{Context, Result};
use ocfl_ext::m3::Translation;
use ocfl_ext::property_registry::{
    Amendment, Arrays, Definition, Definitions, PropertyRegistry, Type,
};
use ocfl_ext::{InvalidValues, KeyPath, Value};

use super::amend::amend;
use super::{definition, profile};
use crate::args::{
    EditProperty, ImportProperties, RegisterOptions, Registry, RunOptions, WriteOptions,
};
use crate::exit::{Exit, Refused};
use crate::input::read_json_text;
use crate::output::{Console, aligned};
use crate::session::Session;

const NO_REGISTRY: &str = "this root has no property registry; `ocfl-ext init` creates one";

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
        Registry::Add(args) => {
            let registry = match args.rules.when {
                Some(_) => open(session)?,
                None => Definitions::default().into(),
            };
            let definition = definition::new(&args, &registry, session.global.date_order)?;
            register(session, &[(args.name, definition)], &args.register)
        }
        Registry::Edit(args) => edit(session, &args),
        Registry::Rename {
            old,
            new,
            write,
            run,
        } => {
            let rename = Amendment::Rename { from: old, to: new };
            amend(session, &rename, InvalidValues::Refuse, write, &run)
        }
        Registry::Remove {
            name,
            values,
            write,
            run,
        } => {
            let remove = if values {
                Amendment::RemoveWithValues(name)
            } else {
                Amendment::Remove(name)
            };
            amend(session, &remove, InvalidValues::Refuse, write, &run)
        }
        Registry::Import(args) => import(session, &args),
        Registry::Migrate { write, run } => migrate(session, write, &run),
    }
}

fn open(session: &mut Session) -> Result<PropertyRegistry> {
    let checked = PropertyRegistry::validate(session.archive()?.root())?;
    if checked.value.is_some() && checked.has_errors() {
        session
            .console
            .warn("the registry has errors; `ocfl-ext validate` shows them");
    }
    match checked.usable()? {
        Some(registry) => Ok(registry),
        None => Err(Refused(NO_REGISTRY.to_owned()).into()),
    }
}

fn list(console: &mut Console, registry: &PropertyRegistry) {
    if console.is_json() {
        return console.json(registry.definitions().to_json());
    }
    let mut rows = vec![["NAME", "TYPE", "REQUIRED", "DEFAULT", "DESCRIPTION"].map(String::from)];
    for (name, definition) in registry.definitions().flatten() {
        let required = if definition.required { "yes" } else { "no" };
        let default = definition.default.as_ref().map(Value::to_string);
        let mut description = definition.description.clone();
        if let Some(constraints) = &definition.constraints
            && !constraints.is_empty()
        {
            description += &format!(" [{constraints}]");
        }
        rows.push([
            name.to_string(),
            definition.value_type.to_string(),
            required.to_owned(),
            default.unwrap_or_default(),
            description,
        ]);
    }
    console.lines(aligned(&rows, &mut [0; 5]));
}

fn edit(session: &mut Session, args: &EditProperty) -> Result<Exit> {
    let registry = open(session)?;
    let old = registry
        .definition(&args.name)
        .map_err(|finding| Refused(finding.message().to_owned()))?;
    let invalid = if args.allow_invalid {
        InvalidValues::Allow
    } else {
        InvalidValues::Refuse
    };
    let name = args.name.clone();
    let amendment = match args.rename_value.clone() {
        Some((from, to)) => Amendment::RenameValue { name, from, to },
        None => {
            let order = session.global.date_order;
            Amendment::Edit(
                name,
                definition::edit(args, old.value_type, &registry, order)?,
            )
        }
    };
    amend(
        session,
        &amendment,
        invalid,
        args.register.write,
        &args.register.run,
    )
}

fn import(session: &mut Session, args: &ImportProperties) -> Result<Exit> {
    let console = &mut session.console;
    let mut definitions = Vec::new();
    let mut not_expressed = Vec::new();
    let mut left_out = Vec::new();
    if let Some(file) = &args.file {
        let text = read_json_text(console, file, args.encoding.as_deref())?;
        let parsed = PropertyRegistry::parse(text.as_bytes()).with_context(|| file.to_string())?;
        for (name, definition) in parsed.definitions().iter() {
            definitions.push((KeyPath::new(name), definition.clone()));
        }
    }
    if let Some(class) = profile::chosen_class(&args.profile, console)? {
        let translation = Translation::new(&class);
        definitions.extend(translation.definitions);
        not_expressed = translation.not_expressed;
        left_out = translation.left_out;
    }
    let exit = register(session, &definitions, &args.register)?;
    for (what, names) in not_expressed {
        let text = format!("the registry cannot express {what}: {}", names.join(", "));
        let fields = [("what", what.into()), ("names", names.into())];
        session.console.result("not_expressed", fields, text);
    }
    if !left_out.is_empty()
        && let Some(registry) = PropertyRegistry::validate(session.archive()?.root())?.value
    {
        for name in left_out {
            if registry.definitions().get_path(&name).is_some() {
                session.console.warn(&compound_as_text(&name));
            }
        }
    }
    Ok(exit)
}

fn register(
    session: &mut Session,
    definitions: &[(KeyPath, Definition)],
    options: &RegisterOptions,
) -> Result<Exit> {
    let archive = session.archive()?;
    let arrays = if options.allow_arrays {
        Arrays::Allow
    } else {
        Arrays::Refuse
    };
    let mut writer = session.writer_in_run(&archive, options.write, &options.run)?;
    let console = &mut session.console;
    let registered = writer.register_properties(definitions, arrays)?;
    for name in &registered.added {
        console.name_run_in_text();
        let text = format!("{} {name}", console.verb("registered", "register"));
        console.result("registered", [("name", name.to_string().into())], text);
    }
    for (name, wanted) in definitions {
        if registered.kept.contains(name) {
            console.warn(&kept(name, wanted));
        }
    }
    if registered.added.is_empty() && !definitions.is_empty() {
        console.note("already registered; nothing was changed");
    }
    for name in &registered.now_required {
        console.warn(&now_required(name));
    }
    console.old_errors(&registered.findings);
    console.idle_checks(&registered.findings);
    Ok(Exit::Done)
}

/// Registering looks at no stored values. `registry edit` does, so it is the way to tighten.
fn kept(name: &KeyPath, wanted: &Definition) -> String {
    if wanted.value_type == Type::Object {
        return compound_as_text(name);
    }
    let mut command = format!("ocfl-ext registry edit {}", for_shell(&name.to_string()));
    command += &match wanted.value_type {
        Type::Array(_) => format!(" --item-type {}", wanted.value_type.element()),
        single => format!(" --type {single}"),
    };
    if let Some(constraints) = &wanted.constraints {
        command += &format!(" --constraints={}", for_shell(constraints));
    }
    format!(
        "{name} stays as it was registered, which checks less than the profile; to tighten it, run `{command}`"
    )
}

fn compound_as_text(name: &KeyPath) -> String {
    format!(
        "{name} is a compound in the profile, but stays as it was registered; to drop it, run `ocfl-ext registry remove {}`",
        for_shell(&name.to_string())
    )
}

fn for_shell(text: &str) -> String {
    // Only a NUL cannot be quoted, and no argument can hold one.
    shlex::try_quote(text).unwrap_or(text.into()).into_owned()
}

fn now_required(name: &KeyPath) -> String {
    let (which, command) = match name.keys() {
        [_] => ("versions", "sync --adopt"),
        _ => ("versions with its parent", "sync"),
    };
    format!(
        "if this root has {which} already, they need {name}; give it to them with `ocfl-ext {command} --fill {name}=VALUE`"
    )
}

fn migrate(session: &mut Session, options: WriteOptions, run: &RunOptions) -> Result<Exit> {
    let archive = session.archive()?;
    let mut writer = session.writer_in_run(&archive, options, run)?;
    let console = &mut session.console;
    let mends = writer.migrate_properties()?.mends;
    for mend in &mends {
        console.name_run_in_text();
        let name = match &mend.property {
            Some(name) => name.to_string().into(),
            None => Value::Null,
        };
        let fields = [
            ("name", name),
            ("description", mend.description.as_str().into()),
        ];
        console.result("migrated", fields, mend.to_string());
    }
    if mends.is_empty() {
        console.note("the registry is in the normative form already; nothing was changed");
    }
    Ok(Exit::Done)
}
