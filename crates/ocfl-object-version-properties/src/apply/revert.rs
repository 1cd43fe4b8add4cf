//! Taking one change back in one version.

use ocfl_ext_core::Result;
use ocfl_ext_core::json::{KeyPath, Map, Value};

use super::{Applied, has_parent};
use crate::history::{Reach, Reversal, ValueChange};
use crate::update::Action;

impl Applied<'_> {
    pub(super) fn revert(&mut self, reversal: &Reversal) -> Result<()> {
        let ValueChange { name, old, new, .. } = &reversal.change;
        let version = reversal.version_in(self.inventory);
        let [old, inherited_new] = [old, new].map(|value| match reversal.reach {
            Reach::Direct => value.clone(),
            Reach::Inherited | Reach::Perhaps => self.as_inherited(name, value.clone()),
        });
        if let Some(version) = version
            && let Ok(properties) = self.properties(version)
        {
            let current = properties.get_path(name);
            if current == old.as_ref() && !reversal.was_renamed {
                return Ok(());
            }
            let has_change = current == new.as_ref() || current == inherited_new.as_ref();
            // Putting a member back must not bring back its parent, such as a deaccession.
            if has_change && !reversal.is_superseded && has_parent(properties, name) {
                return self.act(version, name, &old.map_or(Action::Unset, Action::Set));
            }
        }
        let had_change = match reversal.reach {
            Reach::Direct => true,
            Reach::Inherited => version.is_some() && old != inherited_new,
            Reach::Perhaps => false,
        };
        if had_change {
            self.left.push(reversal.change.clone());
        }
        Ok(())
    }

    /// What a new version gets of this `value` of `name`.
    fn as_inherited(&self, name: &KeyPath, value: Option<Value>) -> Option<Value> {
        let mut properties = Map::new();
        properties.insert_path(name, value?).ok()?;
        for other in &self.not_inherited {
            properties.remove_path(other);
        }
        properties.remove_path(name)
    }
}
