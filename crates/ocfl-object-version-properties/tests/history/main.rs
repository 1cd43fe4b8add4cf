//! The history through this crate alone, and what others can do to it.

#![expect(
    deprecated,
    reason = "they must keep working, and forward to their successors"
)]

mod damage;
mod events;
mod replaced;
mod undo;

use std::sync::{Arc, Mutex};

use ocfl_ext_core::storage::{MemoryStorage, Storage};
use ocfl_ext_core::testing::{SampleObject, files, put};
use ocfl_object_version_properties::history::{Event, EventType, History, Origin, Run};
use ocfl_object_version_properties::search::Query;
use ocfl_object_version_properties::*;

const FILE: &str = "o/extensions/object-version-properties/object_version_properties.json";
const LOGS: &str = "o/logs/property-history";
const WRITE: WriteMode = WriteMode::Write;

/// The object `o`, with two versions, in a root that keeps a history.
struct Root {
    storage: MemoryStorage,
    root: StorageRoot,
    notices: Arc<Mutex<Vec<String>>>,
}

impl Root {
    fn without_history() -> Self {
        let storage = MemoryStorage::new();
        put(&storage, "0=ocfl_1.1", "ocfl_1.1\n");
        SampleObject::new("o", 2).write(&storage, "o");
        let notices = Arc::<Mutex<Vec<String>>>::default();
        let heard = notices.clone();
        let root = StorageRoot::new(storage.clone()).unwrap();
        let root = root.on_notice(move |notice| heard.lock().unwrap().push(notice.to_string()));
        Self {
            storage,
            root,
            notices,
        }
    }

    fn new() -> Self {
        let root = Self::without_history();
        History::init(&root.root, WRITE).unwrap();
        root
    }

    fn object(&self) -> Object {
        self.root.object(&"o".into()).unwrap()
    }

    fn try_set(&self, version: &str, json: &str) -> Result<Run> {
        let run = Run::new().by("tester");
        run.record(
            &self.object(),
            version.parse().unwrap(),
            json.parse().unwrap(),
            None,
        )?;
        Ok(run)
    }

    fn set(&self, version: &str, json: &str) -> Run {
        self.try_set(version, json).unwrap()
    }

    fn sync(&self, update: &Update) -> Result<Outcome> {
        VersionProperties::update(&self.object(), update, None, WRITE)
    }

    fn undo(&self, run: &Run) -> Outcome {
        Run::new()
            .undo(&self.object(), run.id(), None, WRITE)
            .unwrap()
            .unwrap()
    }

    fn get(&self, version: &str) -> Result<String> {
        let stored = VersionProperties::open(&self.object())?.unwrap();
        Ok(stored.get(version.parse().unwrap())?.to_string())
    }

    fn events(&self) -> Vec<Event> {
        History::open(&self.object()).unwrap().events().to_vec()
    }

    fn codes(&self) -> Vec<&'static str> {
        let checked = VersionProperties::validate(&self.object(), None).unwrap();
        checked
            .findings
            .iter()
            .map(|finding| finding.code().id())
            .collect()
    }

    fn is_search_complete(&self) -> bool {
        Query::new()
            .iter(&self.root, &Scan::new())
            .all(|found| found.is_ok())
    }

    fn text(&self, path: &str) -> String {
        String::from_utf8(files(&self.storage)[path].clone()).unwrap()
    }

    fn delete(&self, start: &str) {
        let mut writer = self.storage.lock(&StoragePath::root()).unwrap();
        for path in files(&self.storage)
            .keys()
            .filter(|path| path.starts_with(start))
        {
            writer.delete(&path.parse().unwrap()).unwrap();
        }
    }

    /// As software does that keeps no history.
    fn store(&self, json: &str) {
        let sidecar = ocfl_ext_core::Sidecar::of(json.as_bytes(), Algorithm::Sha512);
        put(&self.storage, FILE, json);
        put(
            &self.storage,
            &format!("{FILE}.sha512"),
            sidecar.to_text("object_version_properties.json"),
        );
    }

    fn recommit(&self, created: &str) {
        SampleObject::new("o", 2)
            .head_created(created)
            .write(&self.storage, "o");
    }

    fn take_notices(&self) -> String {
        std::mem::take(&mut *self.notices.lock().unwrap()).join("\n")
    }

    /// Rewrites the chain as if the clock had shown these hours of one day.
    fn set_clocks(&self, hours: &[u8]) {
        let mut previous = None;
        for (mut event, hour) in self.events().into_iter().zip(hours) {
            event.time = format!("2030-01-01T{hour:02}:00:00Z").parse().unwrap();
            event.previous = previous;
            let bytes = event.to_json().to_stored_bytes().unwrap();
            previous = Some(Algorithm::Sha512.digest(&bytes));
            put(
                &self.storage,
                &format!("{LOGS}/{:08}.json", event.number),
                &bytes,
            );
            put(&self.storage, &format!("{LOGS}/latest.json"), &bytes);
        }
    }

    fn head_at(&self, time: &str) -> String {
        let history = History::open(&self.object()).unwrap();
        history.at(time.parse().unwrap(), Versions::Head).unwrap()[0]
            .1
            .to_string()
    }
}
