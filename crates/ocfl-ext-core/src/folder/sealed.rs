//! Reading a file together with its sidecar.

use super::{ExtensionFolder, PENDING};
use crate::storage::{EntryKind, Snapshot, Storage, StorageError};
use crate::{Algorithm, Finding, Result, Sidecar, StoragePath, codes};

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
    /// If the seal is broken, the algorithm of another sidecar that does match the file.
    pub vouched_for_by: Option<Algorithm>,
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
    let dot = memchr::memrchr(b'.', name.as_bytes())?;
    Some((&name[..dot], Algorithm::from_name(&name[dot + 1..])?))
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

/// The file `name` in `folder`, if it and its sidecar can be read and match.
pub(crate) fn read_if_intact(
    storage: &dyn Storage,
    folder: &StoragePath,
    name: &'static str,
    algorithm: Algorithm,
) -> Option<Snapshot> {
    let file = storage.read(&folder.child(name)).ok()??;
    let sidecar = storage
        .read(&folder.join_valid(&sidecar_name(name, algorithm)))
        .ok()?;
    vouches(sidecar.as_ref(), algorithm, name, &file).then_some(file)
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

    /// The file from which a new sidecar of `name` takes its owner and permissions.
    pub(super) fn sidecar_predecessor(&self, name: &str) -> StoragePath {
        match self.sidecars(name).next() {
            Some(algorithm) => self.path.join_valid(&sidecar_name(name, algorithm)),
            None => self.path.join_valid(name),
        }
    }

    /// Reads the file `name` and checks it against its sidecar, which should use `expected`.
    /// Call it within [`read_until_stable`](super::read_until_stable), or under the lock.
    ///
    /// # Errors
    /// If a file cannot be read; a conflict if it changed meanwhile.
    pub fn read_sealed(&self, name: &'static str, expected: Option<Algorithm>) -> Result<Sealed> {
        let Some(file) = self.read(name)? else {
            return Ok(Sealed {
                file: None,
                seal: Seal::Broken,
                findings: Vec::new(),
                vouched_for_by: None,
            });
        };
        let algorithm = self.sidecar_in_force(name, expected);
        let sidecar_file = sidecar_name(name, algorithm);
        let sidecar = self.read(&sidecar_file)?;
        let intact = vouches(sidecar.as_ref(), algorithm, name, &file);
        let mut sealed = Sealed {
            file: None,
            seal: Seal::Intact(algorithm),
            findings: Vec::new(),
            vouched_for_by: None,
        };
        // The listing may predate the pending sidecar of a write that has since replaced the file.
        let unlisted = if intact { None } else { Some(algorithm) };
        if let Some(pending) = self.matching_pending_sidecar(name, &file, unlisted)? {
            return Ok(Sealed {
                file: Some(file),
                seal: Seal::Intact(pending),
                ..sealed
            });
        }
        if !intact {
            if self.read_unlisted(&sidecar_file)? != sidecar
                || self.read_unlisted(name)?.as_ref() != Some(&file)
            {
                return Err(StorageError::conflict(&self.path.child(name)).into());
            }
            sealed.seal = Seal::Broken;
            sealed.vouched_for_by = self.matching_sidecars(name, &file)?.first().copied();
            let fault = self.sidecar_fault(name, &file, algorithm, sidecar.as_ref());
            sealed.findings.push(match sealed.vouched_for_by {
                Some(other) => with_other_sidecar(&fault, &sidecar_name(name, other)),
                None => fault,
            });
        }
        if let Some(expected) = expected.filter(|expected| *expected != algorithm) {
            let message = format!("the sidecar uses {algorithm}, but must use {expected}");
            let finding = Finding::new(&codes::SIDECAR_ALGORITHM, message);
            sealed
                .findings
                .push(finding.in_file(&self.path.join_valid(&sidecar_file)));
        }
        sealed
            .findings
            .extend(self.stray_sidecars(name, &[Some(algorithm), sealed.vouched_for_by]));
        Ok(Sealed {
            file: Some(file),
            ..sealed
        })
    }

    /// Tries those in the listing, and that of `unlisted`.
    fn matching_pending_sidecar(
        &self,
        name: &str,
        file: &Snapshot,
        unlisted: Option<Algorithm>,
    ) -> Result<Option<Algorithm>> {
        let listed = self
            .names()
            .filter_map(pending_of)
            .map(|(_, algorithm)| algorithm);
        for algorithm in listed.chain(unlisted) {
            let sidecar = self.read_unlisted(&pending_name(name, algorithm))?;
            if vouches(sidecar.as_ref(), algorithm, name, file) {
                return Ok(Some(algorithm));
            }
        }
        Ok(None)
    }

    fn stray_sidecars(&self, name: &str, in_use: &[Option<Algorithm>]) -> Vec<Finding> {
        // A listing from the middle of a change of algorithm has both sidecars, and a pending one.
        if self.names().any(|entry| pending_of(entry).is_some()) {
            return Vec::new();
        }
        let others = self
            .sidecars(name)
            .filter(|other| !in_use.contains(&Some(*other)));
        others
            .map(|other| super::stray(&self.path, &sidecar_name(name, other), EntryKind::File))
            .collect()
    }

    /// The expected one if it is there, else the best that is.
    fn sidecar_in_force(&self, name: &str, expected: Option<Algorithm>) -> Algorithm {
        let is_present =
            |algorithm: &Algorithm| self.sidecars(name).any(|other| other == *algorithm);
        let present = expected
            .iter()
            .chain(Algorithm::ALL)
            .copied()
            .find(is_present);
        present.or(expected).unwrap_or(Algorithm::Sha512)
    }

    pub(super) fn matching_sidecars(&self, name: &str, file: &Snapshot) -> Result<Vec<Algorithm>> {
        let mut matching = Vec::new();
        for algorithm in self.sidecars(name) {
            if vouches(
                self.read(&sidecar_name(name, algorithm))?.as_ref(),
                algorithm,
                name,
                file,
            ) {
                matching.push(algorithm);
            }
        }
        Ok(matching)
    }

    fn sidecar_fault(
        &self,
        name: &'static str,
        file: &Snapshot,
        algorithm: Algorithm,
        sidecar: Option<&Snapshot>,
    ) -> Finding {
        let sidecar_file = sidecar_name(name, algorithm);
        let sidecar_path = self.path.join_valid(&sidecar_file);
        let Some(sidecar) = sidecar else {
            let message = format!("{name} has no sidecar {sidecar_file}");
            return Finding::new(&codes::SIDECAR_MISSING, message).in_file(&sidecar_path);
        };
        match Sidecar::parse(sidecar.bytes(), algorithm, name) {
            Err(why) => {
                let message = format!("{sidecar_file} is malformed: {why}");
                Finding::new(&codes::SIDECAR_MALFORMED, message).in_file(&sidecar_path)
            }
            Ok(stated) => {
                let (stated, actual) = (stated.digest(), algorithm.digest(file.bytes()));
                let message = format!(
                    "{name} does not match {sidecar_file}: its digest is {actual}, not {stated}"
                );
                Finding::new(&codes::SIDECAR_MISMATCH, message).in_file(&self.path.child(name))
            }
        }
    }
}

/// The DANS Data Vault rewrites only the sha512 sidecar, whatever algorithm the object uses.
fn with_other_sidecar(fault: &Finding, other: &str) -> Finding {
    let message = format!(
        "{}. But {other} matches the file, and vouches for it",
        fault.message()
    );
    let help = format!(
        "Keep {other}: a program that updates only that sidecar has probably changed the file. If so, \
         accept the file, which leaves it as it is and renews its sidecar."
    );
    Finding::new(fault.code(), message)
        .in_file(&fault.path().cloned().unwrap_or_default())
        .with_help(help)
}
