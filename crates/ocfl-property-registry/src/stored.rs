//! The definitions as `config.json` spells them, for a history.

use ocfl_ext_core::json::{KeyPath, Map, Value};
use ocfl_ext_core::{Result, StorageRoot};

use crate::{CONFIG, EXTENSION, NAME_KEY, PropertyRegistry, REGISTRY_KEY};

impl PropertyRegistry {
    /// The JSON of each definition as it is stored, by its dotted name, parents before their members.
    /// A definition's members are not repeated within it. `None` if the file is no JSON object.
    ///
    /// # Errors
    /// [`Error::Storage`](crate::Error::Storage).
    pub fn stored_definitions(root: &StorageRoot) -> Result<Option<Map>> {
        let folder = root.extension(EXTENSION)?;
        let mut all = Map::new();
        if !folder.is_in_use() {
            return Ok(Some(all));
        }
        let Some(Value::Object(mut config)) =
            folder.parse(CONFIG, folder.read(CONFIG)?.as_ref()).value
        else {
            return Ok(None);
        };
        config.remove(NAME_KEY);
        // A draft has its definitions at the top.
        let definitions = config[REGISTRY_KEY].as_object().unwrap_or(&config);
        for (key, definition) in definitions.iter() {
            flatten(KeyPath::new(key), definition.clone(), &mut all);
        }
        Ok(Some(all))
    }
}

fn flatten(name: KeyPath, mut definition: Value, all: &mut Map) {
    let members = definition["properties"]
        .as_object()
        .cloned()
        .unwrap_or_default();
    if let Some(definition) = definition
        .as_object_mut()
        .filter(|definition| definition["properties"].as_object().is_some())
    {
        definition.remove("properties");
    }
    all.insert(name.to_string(), definition);
    for (key, member) in members {
        flatten(name.child(key), member, all);
    }
}
