//! Reading a file together with its sidecar.

use super::{ExtensionFolder, PENDING};
use crate::storage::{Snapshot, StorageError};
use crate::{Algorithm, Finding, Object, Result, Sidecar, codes};

/// A file, and whether a sidecar vouches for it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sealed {
    /// The file, if it is there.
    pub file: Option<Snapshot>,
    /// The verdict.
    pub seal: Seal,
    /// The faults of the sidecar.
    pub findings: Vec<Finding>,
}

/// Whether a file is as its writer left it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Seal {
    /// A sidecar of this algorithm matches it. It may be the pending one of an unfinished write.
    Intact(Algorithm),
    /// The file or its sidecar is missing or malformed, or the two differ.
    Broken,
}

pub(super) fn sidecar_name(file: &str, algorithm: Algorithm) -> String {
    [file, ".", algorithm.name()].concat()
}

pub(super) fn pending_name(file: &str, algorithm: Algorithm) -> String {
    sidecar_name(file, algorithm) + PENDING
}

/// The file and the algorithm that a sidecar of this name is for.
fn sidecar_of(name: &str) -> Option<(&str, Algorithm)> {
    let (file, suffix) = name.rsplit_once('.')?;
    Some((file, Algorithm::from_name(suffix)?))
}

pub(super) fn pending_of(name: &str) -> Option<(&str, Algorithm)> {
    sidecar_of(name.strip_suffix(PENDING)?)
}

pub(super) fn vouches(
    sidecar: Option<&Snapshot>,
    algorithm: Algorithm,
    name: &str,
    file: &Snapshot,
) -> bool {
    let sidecar = sidecar.and_then(|sidecar| Sidecar::parse(sidecar.bytes(), algorithm, name).ok());
    sidecar.is_some_and(|sidecar| sidecar.matches(file.bytes()))
}

impl Object {
    /// A short cut for readers that do not report stray files: the file `name` of an extension,
    /// if it matches the sidecar of the inventory's algorithm. `None` says nothing about the file,
    /// since some storages have no short cut: ask [`extension`](Self::extension) then.
    pub fn read_if_intact(&self, extension: &'static str, name: &'static str) -> Option<Snapshot> {
        let (storage, folder, algorithm) = (
            self.unlisted_storage()?,
            self.extension_path(extension),
            self.inventory().algorithm(),
        );
        let file = storage.read(&folder.child(name)).ok()??;
        let sidecar = storage.read(&folder.join_valid(&sidecar_name(name, algorithm))).ok()?;
        vouches(sidecar.as_ref(), algorithm, name, &file).then_some(file)
    }
}

impl ExtensionFolder<'_> {
    /// Whether `entry` is the file `name` or a sidecar of it.
    pub fn belongs_to(name: &str, entry: &str) -> bool {
        entry == name || sidecar_of(entry).is_some_and(|(file, _)| file == name)
    }

    pub(super) fn sidecars(&self, name: &str) -> impl Iterator<Item = Algorithm> {
        self.names()
            .filter_map(sidecar_of)
            .filter(move |(file, _)| *file == name)
            .map(|(_, algorithm)| algorithm)
    }

    /// Reads the file `name` and checks it against its sidecar, which should use `expected`.
    /// Call it within [`observe`](super::observe), or under the lock.
    ///
    /// # Errors
    /// If a file cannot be read; a conflict if it changed meanwhile.
    pub fn read_sealed(&self, name: &'static str, expected: Option<Algorithm>) -> Result<Sealed> {
        let Some(file) = self.read(name)? else {
            return Ok(Sealed { file: None, seal: Seal::Broken, findings: Vec::new() });
        };
        let (seal, findings) = self.verify(name, &file, expected)?;
        Ok(Sealed { file: Some(file), seal, findings })
    }

    fn verify(
        &self,
        name: &'static str,
        file: &Snapshot,
        expected: Option<Algorithm>,
    ) -> Result<(Seal, Vec<Finding>)> {
        let present = |algorithm: &Algorithm| self.sidecars(name).any(|other| other == *algorithm);
        let algorithm =
            expected.filter(present).or_else(|| Algorithm::ALL.iter().copied().find(present));
        let algorithm = algorithm.or(expected).unwrap_or(Algorithm::Sha512);
        let sidecar_file = sidecar_name(name, algorithm);
        let sidecar = self.read(&sidecar_file)?;
        let intact = vouches(sidecar.as_ref(), algorithm, name, file);
        if !intact || self.is_unfinished() {
            // The listing may predate the pending sidecar of a write that has since replaced the file.
            let listed = self.names().filter_map(pending_of).map(|(_, pending)| pending);
            for pending in listed.chain((!intact).then_some(algorithm)) {
                if vouches(
                    self.read_unlisted(&pending_name(name, pending))?.as_ref(),
                    pending,
                    name,
                    file,
                ) {
                    return Ok((Seal::Intact(pending), Vec::new()));
                }
            }
        }
        let mut findings = Vec::new();
        let at_sidecar = |code, message: String| {
            Finding::new(code, message).in_file(&self.path.join_valid(&sidecar_file))
        };
        if !intact {
            if self.read_unlisted(&sidecar_file)? != sidecar
                || self.read_unlisted(name)?.as_ref() != Some(file)
            {
                return Err(StorageError::conflict(&self.path.child(name)).into());
            }
            findings.push(match sidecar.as_ref().map(|sidecar| Sidecar::parse(sidecar.bytes(), algorithm, name)) {
                None => at_sidecar(&codes::SIDECAR_MISSING, format!("{name} has no sidecar {sidecar_file}")),
                Some(Err(why)) => at_sidecar(&codes::SIDECAR_MALFORMED, format!("{sidecar_file} is malformed: {why}")),
                Some(Ok(stated)) => {
                    let (stated, actual) = (stated.digest().to_string(), algorithm.digest(file.bytes()).to_string());
                    let message = format!("{name} does not match {sidecar_file}: its digest is {actual}, not {stated}");
                    Finding::new(&codes::SIDECAR_MISMATCH, message).in_file(&self.path.child(name))
                }
            });
        }
        if let Some(expected) = expected.filter(|expected| *expected != algorithm) {
            findings.push(at_sidecar(
                &codes::SIDECAR_ALGORITHM,
                format!("the sidecar uses {algorithm}, but must use {expected}"),
            ));
        }
        // A listing from the middle of a change of algorithm has both sidecars, and a pending one.
        let was_changing = self.names().any(|entry| pending_of(entry).is_some());
        for other in self.sidecars(name).filter(|other| *other != algorithm && !was_changing) {
            findings.push(super::stray(
                &self.path,
                &sidecar_name(name, other),
                crate::storage::EntryKind::File,
            ));
        }
        Ok((if intact { Seal::Intact(algorithm) } else { Seal::Broken }, findings))
    }
}
