//! Seeded, valid storage roots to measure on.

use std::fs;
use std::ops::ControlFlow;

use anyhow::{Context, Result};
use camino::{Utf8Path, Utf8PathBuf};
use ocfl_ext::format_registry::{Documentation, Format};
use ocfl_ext::ocfl_ext_core::json::Map;
use ocfl_ext::ocfl_ext_core::{Algorithm, Layout, Sidecar};
use ocfl_ext::property_registry::{Arrays, Constraint, Definition, Type};
use ocfl_ext::{Archive, KeyPath, Scan, Update, Versions, WriteMode};
use serde_json::{Value, json};

const HASHED: &str = "0004-hashed-n-tuple-storage-layout";

/// Every generated version meets them.
const RULES: [(&str, &str); 5] = [
    ("archival-date", "not inherited"),
    ("legal-hold", "the same in all versions"),
    (
        "retention-end-date",
        r#"when "packaging-format" is "BagIt/v1.0", required"#,
    ),
    (
        "packaging-format",
        r#"when "archival-date" is present, one of "BagIt/v0.96", "BagIt/v0.97", "BagIt/v1.0""#,
    ),
    ("deaccessioned", r#"when "legal-hold" is present, absent"#),
];

/// These objects have an `inspection`, a rare format and an early `archival-date`.
pub const MARKED: std::ops::Range<u64> = 1000..1200;

/// Each with its content.
pub type Files = Vec<(Utf8PathBuf, String)>;

#[derive(Clone, Copy)]
pub struct Shape {
    pub name: &'static str,
    pub objects: u64,
    layout: &'static str,
    /// The least and the most versions of an object. Each version after the first replaces one file.
    versions: (u64, u64),
    files: u64,
    /// Whether the registry checks the three date properties.
    checks_dates: bool,
    /// Whether it has the five [`RULES`].
    has_rules: bool,
    /// How many events each object has. With none, the root keeps no history.
    events: u64,
}

pub const USUAL: Shape = Shape {
    name: "usual",
    objects: 20_000,
    layout: HASHED,
    versions: (1, 4),
    files: 5,
    checks_dates: false,
    has_rules: false,
    events: 0,
};
pub const CHECKED: Shape = Shape {
    name: "usual-with-checked-dates",
    checks_dates: true,
    ..USUAL
};
pub const WITH_RULES: Shape = Shape {
    name: "usual-with-rules",
    has_rules: true,
    ..USUAL
};
pub const WITH_HISTORY: Shape = Shape {
    name: "usual-with-history",
    events: 1,
    ..USUAL
};
pub const ONE: Shape = Shape {
    name: "one-object",
    objects: 1,
    ..USUAL
};
pub const THOUSAND_EVENTS: Shape = Shape {
    name: "one-object-with-1000-events",
    events: 1000,
    ..ONE
};
pub const WRITABLE: Shape = Shape {
    name: "writable",
    ..USUAL
};
pub const SMALL: Shape = Shape {
    name: "1000-objects",
    objects: 1000,
    ..USUAL
};
pub const TEN_TIMES: Shape = Shape {
    name: "ten-times",
    objects: 200_000,
    ..USUAL
};
pub const FLAT: Shape = Shape {
    name: "flat",
    objects: 200_000,
    layout: "0002-flat-direct-storage-layout",
    versions: (1, 1),
    files: 0,
    checks_dates: false,
    has_rules: false,
    events: 0,
};
pub const FLAT_WITH_CONTENT: Shape = Shape {
    name: "flat-with-content",
    layout: FLAT.layout,
    ..TEN_TIMES
};
pub const MILLION: Shape = Shape {
    name: "million",
    objects: 1_000_000,
    versions: USUAL.versions,
    ..FLAT
};
pub const LARGE: Shape = Shape {
    name: "6-mb-inventories",
    objects: 40,
    versions: (8, 8),
    files: 3600,
    ..USUAL
};
pub const LONG: Shape = Shape {
    name: "1001-versions",
    objects: 1,
    versions: (1001, 1001),
    ..USUAL
};
pub const HUGE: Shape = Shape {
    name: "200-mb-inventory",
    objects: 1,
    versions: (292, 292),
    files: 3600,
    ..USUAL
};

pub fn id(number: u64) -> String {
    format!("urn:example:object-{number:07}")
}

impl Shape {
    /// The root in `parent`, which is generated if it is not there yet.
    pub fn root(self, parent: &Utf8Path) -> Result<Utf8PathBuf> {
        let (root, done) = (
            parent.join(self.name),
            parent.join(format!("{}.done", self.name)),
        );
        if !done.exists() || !root.exists() {
            println!("generating {root}");
            if root.exists() {
                fs::remove_dir_all(&root)?;
            }
            self.write_registries(&root)?;
            let half = |first| {
                (first..self.objects)
                    .step_by(2)
                    .try_for_each(|number| self.write_object(&root, number))
            };
            std::thread::scope(|scope| {
                let other = scope.spawn(|| half(1));
                half(0).and(other.join().expect("no panic"))
            })?;
            if self.events > 0 {
                self.write_events(&root)?;
            }
            fs::write(done, "")?;
        }
        Ok(root)
    }

    pub fn folder(self, root: &Utf8Path, number: u64) -> Result<Utf8PathBuf> {
        Ok(root.join(
            Layout::new(self.layout, &Map::new())?
                .path(&id(number).into())
                .unwrap_or_default()
                .as_str(),
        ))
    }

    pub fn write_registries(self, root: &Utf8Path) -> Result<()> {
        fs::create_dir_all(root.join("extensions").join(self.layout))?;
        fs::write(root.join("0=ocfl_1.1"), "ocfl_1.1\n")?;
        fs::write(
            root.join("ocfl_layout.json"),
            json!({"extension": self.layout, "description": "For benchmarks"}).to_string(),
        )?;
        fs::write(
            root.join("extensions")
                .join(self.layout)
                .join("config.json"),
            json!({"extensionName": self.layout}).to_string(),
        )?;
        let mut definitions = Vec::new();
        for (name, value_type, check) in [
            ("packaging-format", Type::String, None),
            ("archival-date", Type::String, Some(Constraint::DateTime)),
            ("retention-end-date", Type::String, Some(Constraint::Date)),
            ("inspection", Type::String, None),
            ("deaccessioned", Type::Object, None),
            (
                "deaccessioned.datetime",
                Type::String,
                Some(Constraint::DateTime),
            ),
            ("deaccessioned.reason", Type::String, None),
        ] {
            let mut definition = Definition::new("For benchmarks", value_type);
            definition.required = matches!(name, "packaging-format" | "deaccessioned.reason");
            if self.checks_dates {
                definition = definition.with_checks(check)?;
            }
            definitions.push((name.parse()?, definition));
        }
        if self.has_rules {
            definitions.push((
                KeyPath::new("legal-hold"),
                Definition::new("For benchmarks", Type::String),
            ));
            for (name, definition) in &mut definitions {
                if let Some((_, rule)) = RULES.iter().find(|(owner, _)| name.keys() == [*owner]) {
                    *definition = definition.clone().with_rule(rule.parse()?);
                }
            }
        }
        let archive = Archive::open(root)?;
        let mut writer = archive.writer(WriteMode::Write);
        writer.register_properties(&definitions, Arrays::Refuse)?;
        for version in ["v0.96", "v0.97", "v1.0"] {
            writer.register_format(
                &Format::new("BagIt", version, "Bags"),
                &Documentation::new(),
            )?;
        }
        Ok(())
    }

    fn write_events(self, root: &Utf8Path) -> Result<()> {
        let archive = Archive::open(root)?;
        let mut writer = archive.writer(WriteMode::Write);
        writer.init_history()?;
        for event in 0..self.events {
            let date = format!("{}-01-01", 3000 + event);
            let update = Update::new().set(Versions::Head, "retention-end-date".parse()?, date);
            let mut result = Ok(());
            writer.sync(&Scan::new(), &update, |outcome| {
                result = outcome.map(drop);
                if result.is_ok() {
                    ControlFlow::Continue(())
                } else {
                    ControlFlow::Break(())
                }
            })?;
            result?;
        }
        Ok(())
    }

    fn write_object(self, root: &Utf8Path, number: u64) -> Result<()> {
        for (path, content) in self.object(root, number)? {
            write(&path, &content)?;
        }
        Ok(())
    }

    pub fn properties(self, number: u64) -> Result<Value> {
        let files = self.object("".into(), number)?;
        let (_, text) = files
            .iter()
            .find(|(path, _)| path.ends_with("object_version_properties.json"))
            .context("no properties")?;
        Ok(serde_json::from_str(text)?)
    }

    pub fn object(self, root: &Utf8Path, number: u64) -> Result<Files> {
        let folder = self.folder(root, number)?;
        let mut files = Files::new();
        let mut random = fastrand::Rng::with_seed(number);
        let head = random.u64(self.versions.0..=self.versions.1);
        let mut inventory = json!({"id": id(number), "type": "https://ocfl.io/1.1/spec/#inventory", "digestAlgorithm": "sha512", "manifest": {}, "versions": {}});
        let (mut digests, mut properties) = (vec![String::new(); self.files as usize], json!({}));
        for version in 1..=head {
            let name = format!("v{version}");
            for file in (0..self.files).filter(|file| version == 1 || *file == version % self.files)
            {
                let (path, content) = (
                    format!("{name}/content/file-{file:05}.txt"),
                    format!("{number} {version} {file}\n"),
                );
                digests[file as usize] = Algorithm::Sha512.digest(content.as_bytes()).to_string();
                inventory["manifest"][&digests[file as usize]] = json!([path]);
                files.push((folder.join(path), content));
            }
            let state: Value = digests
                .iter()
                .enumerate()
                .map(|(file, digest)| (digest, json!([format!("file-{file:05}.txt")])))
                .collect();
            let user = json!({"name": "Ingest service", "address": "mailto:ingest@example.org"});
            inventory["versions"][&name] = json!({"created": "2024-01-01T00:00:00Z", "message": "Deposit", "user": user, "state": state});
            inventory["head"] = json!(name);
            // OCFL lets a version go without its own inventory, which spares the large roots gigabytes.
            if head <= 4 && self.objects < MILLION.objects {
                files.extend(sealed(&folder.join(&name), "inventory.json", &inventory)?);
            }
            let time = format!(
                "{:02}:{:02}:{:02}",
                number % 24,
                number / 24 % 60,
                number / 1440 % 60
            );
            properties[&name] = json!({
                "packaging-format": if random.u8(..4) == 0 { "BagIt/v0.97" } else { "BagIt/v1.0" },
                "archival-date": format!("{}-03-19T{time}", random.u32(2010..2025)),
                "retention-end-date": format!("{}-10-01", random.u32(2020..2050)),
            });
            if MARKED.contains(&number) {
                properties[&name]["inspection"] = json!("due");
                properties[&name]["packaging-format"] = json!("BagIt/v0.96");
                properties[&name]["archival-date"] = json!(format!("2009-03-19T{time}"));
            }
            if random.u8(..100) == 0 {
                properties[&name]["deaccessioned"] = json!({"datetime": "2025-01-15T13:19:00", "reason": "Withdrawn by the depositor"});
            }
        }
        files.extend(sealed(&folder, "inventory.json", &inventory)?);
        files.push((
            folder.join("0=ocfl_object_1.1"),
            "ocfl_object_1.1\n".to_owned(),
        ));
        files.extend(properties_in(&folder, &properties)?);
        Ok(files)
    }
}

pub fn properties_in(object: &Utf8Path, properties: &Value) -> Result<Files> {
    let folder = object.join("extensions/object-version-properties");
    sealed(&folder, "object_version_properties.json", properties)
}

fn write(path: &Utf8Path, content: &str) -> Result<()> {
    let with_folders = |_| {
        fs::create_dir_all(path.parent().unwrap_or(path)).and_then(|()| fs::write(path, content))
    };
    Ok(fs::write(path, content).or_else(with_folders)?)
}

fn sealed(folder: &Utf8Path, name: &str, json: &Value) -> Result<Files> {
    let text = serde_json::to_string_pretty(json)?;
    let sidecar = Sidecar::of(text.as_bytes(), Algorithm::Sha512).to_text(name);
    Ok(vec![
        (folder.join(name), text),
        (folder.join(format!("{name}.sha512")), sidecar),
    ])
}
