//! Changing a file together with its sidecar, and mending the two after an interruption.

use super::sealed::{pending_name, pending_of, sidecar_name, vouches};
use super::{ExtensionFolder, Transaction};
use crate::storage::{Precondition, Snapshot, StorageError};
use crate::{Algorithm, Result, Sidecar};

/// A write that may arrive after the lock has passed on, and the next holder has dropped the
/// pending sidecar. Only its sender can then vouch for the file.
#[derive(Clone)]
pub(super) enum Sent {
    /// `sealed_with` is the algorithm of the sidecar that was there.
    File {
        name: String,
        sidecar: Sidecar,
        sealed_with: Option<Algorithm>,
    },
    /// It can still replace `replaced` after others have changed the file and changed it back.
    Sidecar {
        name: String,
        sidecar: Sidecar,
        replaced: Option<Sidecar>,
    },
}

impl Transaction<'_> {
    /// Replaces the file `name`, which was `old`, and its sidecar. The caller has verified `old`.
    ///
    /// `still_valid` is asked just before the step that commits; `false` counts as a conflict.
    ///
    /// # Errors
    /// If a step fails. Readers then see the whole old or the whole new file. After a conflict it is the old one.
    pub fn replace_sealed(
        &mut self,
        name: &'static str,
        old: Option<&Snapshot>,
        new: &[u8],
        algorithm: Algorithm,
        still_valid: impl FnOnce() -> Result<bool>,
    ) -> Result<()> {
        let result = self.replace_in_steps(name, old, new, algorithm, still_valid);
        if result.is_err() {
            // Where the storage still works, leave nothing behind. Otherwise the next write removes it.
            let _ = self.resolve_pending_sidecars();
        }
        result
    }

    fn replace_in_steps(
        &mut self,
        name: &'static str,
        old: Option<&Snapshot>,
        mut new: &[u8],
        algorithm: Algorithm,
        still_valid: impl FnOnce() -> Result<bool>,
    ) -> Result<()> {
        let folder = self.folder()?;
        let path = self.path.child(name);
        let sidecar = Sidecar::of(new, algorithm);
        let text = sidecar.to_text(name);
        let pending = self.path.join_valid(&pending_name(name, algorithm));
        let predecessor = folder.sidecar_predecessor(name);
        self.put_successor(
            &pending,
            &mut text.as_bytes(),
            Precondition::Absent,
            &predecessor,
        )?;
        if old.map(Snapshot::bytes) != Some(new) {
            if !still_valid()? {
                return Err(StorageError::conflict(&path).into());
            }
            let sealed_with = folder.sidecars(name).next();
            self.sent.push(Sent::File {
                name: name.to_owned(),
                sidecar,
                sealed_with,
            });
            self.put(&path, &mut new, old.into())?;
        }
        match self
            .install_sidecar(name, sidecar)
            .and_then(|()| self.delete(&pending))
        {
            // The change is made, and must not be made twice. The next attempt only completes it.
            Err(error) if error.is_conflict() => self.is_over = true,
            result => result?,
        }
        Ok(())
    }

    /// Makes `sidecar` the only one of the file `name`.
    fn install_sidecar(&mut self, name: &str, sidecar: Sidecar) -> Result<()> {
        self.require_lock()?;
        let folder = self.folder()?;
        let algorithm = sidecar.digest().algorithm();
        let entry = sidecar_name(name, algorithm);
        let old = folder.read(&entry)?;
        let text = sidecar.to_text(name);
        if old.as_ref().map(Snapshot::bytes) != Some(text.as_bytes()) {
            let replaced = old
                .as_ref()
                .and_then(|old| Sidecar::parse(old.bytes(), algorithm, name).ok());
            self.sent.push(Sent::Sidecar {
                name: name.to_owned(),
                sidecar,
                replaced,
            });
            let path = self.path.join_valid(&entry);
            let predecessor = folder.sidecar_predecessor(name);
            self.put_successor(
                &path,
                &mut text.as_bytes(),
                old.as_ref().into(),
                &predecessor,
            )?;
        }
        for other in folder.sidecars(name).filter(|other| *other != algorithm) {
            self.delete(&self.path.join_valid(&sidecar_name(name, other)))?;
        }
        Ok(())
    }

    /// Leaves each sealed file with one sidecar that matches it, if any writer can vouch for it.
    pub(super) fn mend_sealed_files(&mut self) -> Result<()> {
        let earlier = self.sent.clone();
        self.resolve_pending_sidecars()?;
        for sent in &earlier {
            self.mend_after(sent)?;
        }
        self.require_lock()?;
        self.sent.clear();
        Ok(())
    }

    /// Completes a change that got as far as its file, and forgets one that did not.
    fn resolve_pending_sidecars(&mut self) -> Result<()> {
        let folder = self.folder()?;
        for entry in folder.names() {
            let Some((name, algorithm)) = pending_of(entry) else {
                continue;
            };
            if let (Some(pending), Some(file)) = (folder.read(entry)?, folder.read(name)?)
                && vouches(Some(&pending), algorithm, name, &file)
            {
                self.install_sidecar(name, Sidecar::of(file.bytes(), algorithm))?;
            }
            self.delete(&self.path.join_valid(entry))?;
        }
        Ok(())
    }

    fn mend_after(&mut self, sent: &Sent) -> Result<()> {
        let (Sent::File { name, sidecar, .. } | Sent::Sidecar { name, sidecar, .. }) = sent;
        let folder = self.folder()?;
        let Some(file) = folder.read(name)? else {
            return Ok(());
        };
        let matching = folder.matching_sidecars(name, &file)?;
        if matching.is_empty() {
            return match sent.algorithm_to_vouch_with(&folder, &file) {
                Some(algorithm) => self.install_sidecar(name, Sidecar::of(file.bytes(), algorithm)),
                None => Ok(()),
            };
        }
        // A writer removes every sidecar but its own, so if ours is there beside one, ours came late.
        let algorithm = sidecar.digest().algorithm();
        let entry = sidecar_name(name, algorithm);
        if matches!(sent, Sent::Sidecar { .. })
            && matching.iter().any(|other| *other != algorithm)
            && folder
                .read(&entry)?
                .is_some_and(|ours| ours.bytes() == sidecar.to_text(name).as_bytes())
        {
            self.delete(&self.path.join_valid(&entry))?;
        }
        Ok(())
    }
}

impl Sent {
    /// `None` if `file` is not one that the sender has written or seen sealed.
    fn algorithm_to_vouch_with(
        &self,
        folder: &ExtensionFolder<'_>,
        file: &Snapshot,
    ) -> Option<Algorithm> {
        match self {
            Self::File {
                name,
                sidecar,
                sealed_with,
            } if sidecar.matches(file.bytes()) => {
                // If another writer has changed the algorithm in the meantime, that stands.
                let changed = folder
                    .sidecars(name)
                    .next()
                    .filter(|now| Some(*now) != *sealed_with);
                Some(changed.unwrap_or(sidecar.digest().algorithm()))
            }
            Self::File { .. } => None,
            Self::Sidecar {
                sidecar, replaced, ..
            } => {
                let mut known = [Some(sidecar), replaced.as_ref()].into_iter().flatten();
                Some(
                    known
                        .find(|known| known.matches(file.bytes()))?
                        .digest()
                        .algorithm(),
                )
            }
        }
    }
}
