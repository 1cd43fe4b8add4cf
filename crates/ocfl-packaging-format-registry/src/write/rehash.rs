//! Planning a change of the registry's algorithms.

use ocfl_ext_core::folder::Seal;
use ocfl_ext_core::storage::Storage;
use ocfl_ext_core::{Algorithm, Checked, Error, Finding, Refusal, Result};
use serde::{Deserialize, Serialize};

use crate::folders::Tree;
use crate::journal::{Journal, Move};
use crate::state::State;
use crate::{Algorithms, codes};

/// Which of the [`Algorithms`] a rehash changes. `None`, the default, keeps one as it is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Rehash {
    /// The new [`Algorithms::folders`].
    pub folders: Option<Algorithm>,
    /// The new [`Algorithms::sidecar`].
    pub sidecar: Option<Algorithm>,
}

/// The journal that brings the registry to `wanted`; `None` if it is there.
pub(super) fn plan(
    storage: &dyn Storage,
    checked: Checked<State>,
    wanted: Rehash,
) -> Result<Option<Journal>> {
    let obstacles: Vec<_> = checked
        .findings
        .iter()
        .filter(|finding| could_cost_a_file(finding))
        .cloned()
        .collect();
    if !obstacles.is_empty() {
        return Err(Error::Damaged(obstacles));
    }
    let Some(state) = checked.usable()? else {
        let message = "this root has no packaging format registry; create one first";
        return Err(Error::Refused(Refusal::Missing, message.to_owned()));
    };
    let current = state
        .journal
        .as_ref()
        .and_then(Journal::target)
        .unwrap_or(state.algorithms);
    let target = Algorithms {
        folders: wanted.folders.unwrap_or(current.folders),
        sidecar: wanted.sidecar.unwrap_or(current.sidecar),
    };
    let moves = state.moves(target.folders);
    for Move { old, new } in &moves {
        let oddities = Tree::read(storage, &state.folder_of(old)?)?.oddities;
        if !oddities.is_empty() {
            return Err(Error::Damaged(oddities));
        }
        if state.is_taken(storage, new)? {
            let message = format!(
                "cannot move {old} to {new}, which is taken; validate the root, and mend that first"
            );
            return Err(Error::Refused(Refusal::Conflict, message));
        }
    }
    let in_line = moves.is_empty()
        && current == target
        && state.seal == Seal::Intact(target.sidecar)
        && state.config == Some(target.written_into(state.config.as_ref()));
    Ok(if in_line {
        None
    } else {
        Some(Journal::Rehash { target, moves })
    })
}

fn could_cost_a_file(finding: &Finding) -> bool {
    let harmless = [
        &ocfl_ext_core::codes::SIDECAR_ALGORITHM,
        &codes::EXTENSION_NAME,
        &codes::UNKNOWN_KEY,
        &codes::WRONG_KEY,
        &codes::FOLDER_WITHOUT_ENTRY,
    ];
    finding.is_error() && !harmless.contains(&finding.code())
}
