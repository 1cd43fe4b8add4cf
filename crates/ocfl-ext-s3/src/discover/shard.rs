//! Lists only the folders of one shard, which it finds by their names.

use std::num::NonZeroUsize;

use ocfl_ext_core::storage::{Discovered, DiscoveryPart, Storage};

use super::folders::Folders;
use super::range::Range;
use super::{past, split, start_of};

/// `whole` is all of a folder that lies `depth` levels above those that decide the shard.
pub(super) fn part(whole: Range, depth: NonZeroUsize) -> DiscoveryPart {
    let folders = Folders::new(&whole.storage, whole.folder.clone(), &whole.folder);
    let descent = Descent {
        rest: whole,
        folders,
        depth,
    };
    descent.into_part()
}

struct Descent {
    /// What is left of the folder.
    rest: Range,
    folders: Folders,
    depth: NonZeroUsize,
}

impl Descent {
    fn into_part(self) -> DiscoveryPart {
        DiscoveryPart::new(start_of(&self.rest), |parts| {
            self.take_page(parts);
            Vec::new()
        })
    }

    fn take_page(mut self, parts: &mut Vec<DiscoveryPart>) {
        let scope = self.rest.scope;
        let children = match self.folders.next_page() {
            Some(children) if !self.may_be_declared_later() => children,
            _ => return parts.push(split::part(self.rest)),
        };
        for child in &children {
            if child.as_str() == "extensions" {
                continue;
            }
            let whole = || Range::new(&self.rest.storage, scope, child.clone());
            // A file system's own folder counts only if it is an object itself.
            if let Some(depth) = NonZeroUsize::new(self.depth.get() - 1)
                && Discovered::file_system_folder(child).is_none()
            {
                parts.push(part(whole(), depth));
            } else if scope.includes(child) {
                parts.push(split::part(whole()));
            }
        }
        if self.folders.has_more() {
            if let Some(last) = children.last() {
                self.rest.split_off_start(past(last));
            }
            parts.push(self.into_part());
        }
    }

    /// A storage root's declaration sorts after folders such as `0001`, and so may be on a later page.
    fn may_be_declared_later(&self) -> bool {
        let Range {
            storage,
            folder,
            position,
            ..
        } = &self.rest;
        let is_first_of_several = position == folder && self.folders.has_more();
        is_first_of_several
            && !folder.is_root()
            && Discovered::root_declarations(folder)
                .any(|declaration| storage.exists(&declaration).unwrap_or(true))
    }
}
