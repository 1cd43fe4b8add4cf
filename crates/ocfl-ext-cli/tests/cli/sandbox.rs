//! A temporary folder with a copy of the example archive, and the binary to run in it.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use ocfl_ext_core::storage::DiskStorage;
use ocfl_ext_core::testing::files;
use ocfl_ext_core::{Algorithm, Sidecar};
use serde_json::Value;

pub const MAPS: &str = "ark:/99999/maps";
pub const MAPS_FILE: &str =
    "a5/ark%3a%2f99999%2fmaps/extensions/object-version-properties/object_version_properties.json";

pub fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

pub struct Sandbox(tempfile::TempDir);

#[derive(Debug)]
pub struct Ran {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        Self {
            code: output.status.code().unwrap_or(-1),
            out: String::from_utf8(output.stdout).unwrap(),
            err: String::from_utf8(output.stderr).unwrap(),
        }
    }
}

impl Ran {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, code, "{self:#?}");
        self
    }

    #[track_caller]
    pub fn stdout_has(self, words: &[&str]) -> Self {
        for word in words {
            assert!(self.out.contains(word), "no {word:?} in {self:#?}");
        }
        self
    }

    #[track_caller]
    pub fn stderr_has(self, words: &[&str]) -> Self {
        for word in words {
            assert!(self.err.contains(word), "no {word:?} in {self:#?}");
        }
        self
    }

    /// The exit code and each stream, for a snapshot.
    pub fn transcript(&self) -> String {
        let mut text = format!("exit {}\n", self.code);
        for (stream, printed) in [("stdout", &self.out), ("stderr", &self.err)] {
            if !printed.is_empty() {
                text += &format!("--- {stream}\n{printed}");
            }
        }
        text
    }

    pub fn json_lines(&self) -> Vec<Value> {
        self.out
            .lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect()
    }
}

fn disk(path: &Path) -> DiskStorage {
    DiskStorage::new(path.to_str().unwrap()).unwrap()
}

impl Sandbox {
    /// The example archive is in `archive`.
    pub fn new() -> Self {
        Self::of_fixture("example-archive")
    }

    /// `archive` holds the example's objects, as an OCFL client left them.
    pub fn plain() -> Self {
        let sandbox = Self(tempfile::tempdir().unwrap());
        sandbox.copy_example("archive", |path| {
            !path.contains("-registry") && !path.contains("-properties")
        });
        sandbox
    }

    pub fn without_root() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// `archive` is a storage root with nothing in it.
    pub fn empty() -> Self {
        let sandbox = Self(tempfile::tempdir().unwrap());
        sandbox.write("archive/0=ocfl_1.1", "ocfl_1.1\n");
        sandbox
    }

    /// `archive` is a copy of this folder of `conformance-fixtures`.
    pub fn of_fixture(fixture: &str) -> Self {
        let sandbox = Self(tempfile::tempdir().unwrap());
        sandbox.copy_fixture(fixture, "archive", |_| true);
        sandbox
    }

    pub fn copy_example(&self, to: &str, wanted: fn(&str) -> bool) {
        self.copy_fixture("example-archive", to, wanted);
    }

    fn copy_fixture(&self, fixture: &str, to: &str, wanted: fn(&str) -> bool) {
        let folder = repository().join("conformance-fixtures").join(fixture);
        for (path, content) in files(&disk(&folder)) {
            if wanted(&path) {
                self.write(&format!("{to}/{path}"), content);
            }
        }
    }

    pub fn path(&self, relative: &str) -> PathBuf {
        self.0.path().join(relative)
    }

    pub fn write(&self, relative: &str, content: impl AsRef<[u8]>) {
        let path = self.path(relative);
        fs::create_dir_all(path.parent().unwrap())
            .and_then(|()| fs::write(path, content))
            .unwrap();
    }

    /// Stores the properties of the maps, with a sidecar that matches.
    pub fn store_maps(&self, text: &str) {
        self.write(&format!("archive/{MAPS_FILE}"), text);
        self.write(
            &format!("archive/{MAPS_FILE}.sha512"),
            Sidecar::of(text.as_bytes(), Algorithm::Sha512)
                .to_text("object_version_properties.json"),
        );
    }

    pub fn storage(&self) -> DiskStorage {
        disk(&self.path("archive"))
    }

    pub fn files(&self) -> BTreeMap<String, Vec<u8>> {
        files(&self.storage())
    }

    /// Asserts that the archive is valid, and holds no trace of a write and no empty folder.
    pub fn assert_no_leftovers(&self) {
        self.run("validate --strict").exits(0);
        let mut paths = Vec::from_iter(self.files().into_keys());
        paths.retain(|path| {
            path.contains(".ocfl-ext") || path.ends_with(".pending") || path.ends_with('/')
        });
        assert_eq!(paths, [""; 0]);
    }

    /// The command for a line as a shell would split it, with no environment but the root.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_ocfl-ext"));
        command
            .args(shlex::split(line).unwrap())
            .current_dir(self.0.path())
            .env_clear()
            .env("OCFL_EXT_ROOT", "archive");
        command
    }

    pub fn run(&self, line: &str) -> Ran {
        self.command(line).output().unwrap().into()
    }
}
