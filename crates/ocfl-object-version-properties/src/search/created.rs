//! Choosing versions by when they were made.

use ocfl_ext_core::date::IsoDate;
use ocfl_ext_core::json::KeyPath;
use ocfl_ext_core::{Inventory, VersionName};

use super::Unordered;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Created {
    pub before: Option<IsoDate>,
    pub after: Option<IsoDate>,
}

impl Created {
    /// Fails if the inventory gives the version no readable time.
    pub fn includes(self, inventory: &Inventory, version: VersionName) -> Result<bool, Unordered> {
        if self.before.is_none() && self.after.is_none() {
            return Ok(true);
        }
        let text = inventory.created(version).unwrap_or_default();
        let Ok(created) = text.parse::<IsoDate>() else {
            return Err(Unordered {
                version,
                name: KeyPath::new("created"),
                value: text.into(),
                might_hide_match: true,
            });
        };
        Ok(self.before.is_none_or(|time| created.compare(time).is_lt())
            && self.after.is_none_or(|time| created.compare(time).is_gt()))
    }
}
