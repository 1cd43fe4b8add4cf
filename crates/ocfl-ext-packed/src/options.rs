//! Opening a packed root, which indexes its layers in parallel.

use std::cell::{Cell, RefCell};
use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::{slice, thread};

use camino::Utf8Path;

use crate::error::Fault;
use crate::index::tree::{LayerId, NodeId, Tree};
use crate::index::wrapper::{self, TopFolders};
use crate::index::{Indexer, top};
use crate::layers::{self, Layer, Source};
use crate::open_files::OpenFiles;
use crate::progress::{Listener, Meter};
use crate::spool::Spool;
use crate::{PackError, PackErrorKind, PackedStorage, Progress, formats};

/// Indexing mostly waits for the disk, so more threads than cores are of use.
const DEFAULT_JOBS: usize = 8;

/// Each has an archive open.
const MOST_JOBS: usize = 64;

/// How to open a [`PackedStorage`].
#[derive(Clone, Debug, Default)]
pub struct PackedOptions {
    jobs: Option<NonZeroUsize>,
    listener: Option<Listener>,
}

impl PackedOptions {
    /// Eight layers at a time, and no report of progress.
    pub fn new() -> Self {
        Self::default()
    }

    /// Indexes this many layers at a time, up to 64.
    #[must_use]
    pub fn jobs(mut self, jobs: NonZeroUsize) -> Self {
        self.jobs = Some(jobs);
        self
    }

    /// Tells `receive`, on any thread, how far the indexing has come.
    #[must_use]
    pub fn on_progress(mut self, receive: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.listener = Some(Listener(Arc::new(receive)));
        self
    }

    /// Opens a zip, tar or tar.gz file, whatever its name. It must hold a storage root or one
    /// object, at its top or in the only folder there.
    ///
    /// # Errors
    /// If it cannot be read, is damaged or of another kind, or holds neither.
    pub fn open(&self, file: impl AsRef<Utf8Path>) -> Result<PackedStorage, PackError> {
        let file = file.as_ref();
        let layers = vec![Layer::archive(file)?];
        let mut storage = self.index(&layers)?.into_storage(file, layers)?;
        storage.top = top::of_archive(&storage.tree).map_err(|fault| fault.in_file(file))?;
        Ok(storage)
    }

    /// Opens the layers in `folder`, and those in `staging` that are not archived yet. For each
    /// path, the highest layer that has it wins. See [`PackedStorage::doubts`] afterwards.
    ///
    /// # Errors
    /// If a layer cannot be read or is damaged, or it is unclear which layers count.
    pub fn open_layers(
        &self,
        folder: impl AsRef<Utf8Path>,
        staging: Option<&Utf8Path>,
    ) -> Result<PackedStorage, PackError> {
        let folder = folder.as_ref();
        let check = |layer: &Layer| Self::new().index(slice::from_ref(layer)).map(drop);
        let store = layers::find(folder, staging, check)?;
        let index = self.index(&store.layers)?;
        if staging.is_some() {
            let now = layers::find(folder, staging, check)?.layers;
            if !now
                .iter()
                .map(|layer| &layer.path)
                .eq(store.layers.iter().map(|layer| &layer.path))
            {
                let message =
                    "a layer was closed or archived while the layers were read; try again";
                return Err(Fault::new(PackErrorKind::Io, message).in_file(folder));
            }
        }
        let top = top::of_layers(&index.tree).map_err(|fault| fault.in_file(folder))?;
        wrapper::refuse(&index.tree, &store.layers, &index.tops)?;
        let mut storage = index.into_storage(folder, store.layers)?;
        storage.top = top;
        storage.is_layered = true;
        storage.warnings = store.warnings;
        Ok(storage)
    }

    fn index(&self, layers: &[Layer]) -> Result<Index, PackError> {
        let sizes = layers.iter().filter_map(|layer| Some(layer.file()?.length));
        let meter = Meter::new(self.listener.clone(), sizes.sum());
        let tree = Mutex::new(Tree::new());
        let spool = Spool::default();
        let jobs = self.jobs.map_or(DEFAULT_JOBS, usize::from).min(MOST_JOBS);
        let tops = Mutex::new(Vec::from_iter(layers.iter().map(|_| TopFolders::None)));
        in_parallel(layers, jobs, |position, layer| {
            let indexer = Indexer {
                tree: &tree,
                spool: &spool,
                meter: &meter,
                layer: LayerId(position as u32),
                is_dmftar: matches!(layer.source, Source::Dmftar(_)),
                top_folders: RefCell::default(),
                reported: Cell::new(0),
            };
            formats::index(&layer.source, &indexer).map_err(|fault| fault.in_file(&layer.path))?;
            tops.lock().unwrap_or_else(PoisonError::into_inner)[position] =
                indexer.top_folders.take();
            Ok(())
        })?;
        Ok(Index {
            tree: tree.into_inner().unwrap_or_else(PoisonError::into_inner),
            tops: tops.into_inner().unwrap_or_else(PoisonError::into_inner),
            spool,
        })
    }
}

/// What was read of all layers.
struct Index {
    tree: Tree,
    tops: Vec<TopFolders>,
    spool: Spool,
}

impl Index {
    fn into_storage(
        self,
        location: &Utf8Path,
        layers: Vec<Layer>,
    ) -> Result<PackedStorage, PackError> {
        let Self { tree, spool, .. } = self;
        if let Some((path, LayerId(layer))) = tree.file_over_folder() {
            let message = format!(
                "the file \"{path}\" takes the place of a folder and would hide what is in it; remove one of them"
            );
            return Err(Fault::unsupported(message).in_file(&layers[layer as usize].path));
        }
        Ok(PackedStorage {
            location: location
                .canonicalize_utf8()
                .unwrap_or_else(|_| location.to_owned()),
            tree,
            top: NodeId::TOP,
            spool: spool.finish().map_err(|fault| fault.in_file(location))?,
            layers,
            open_files: OpenFiles::default(),
            is_layered: false,
            warnings: Vec::new(),
        })
    }
}

/// Starts on no further layer after a failure, and returns that of the lowest layer.
fn in_parallel(
    layers: &[Layer],
    jobs: usize,
    work: impl Fn(usize, &Layer) -> Result<(), PackError> + Sync,
) -> Result<(), PackError> {
    let next = AtomicUsize::new(0);
    let failures = Mutex::new(Vec::new());
    let take_layers = || {
        loop {
            let position = next.fetch_add(1, Ordering::Relaxed);
            let Some(layer) = layers.get(position) else {
                return;
            };
            if let Err(error) = work(position, layer) {
                next.store(layers.len(), Ordering::Relaxed);
                let mut failures = failures.lock().unwrap_or_else(PoisonError::into_inner);
                failures.push((position, error));
            }
        }
    };
    thread::scope(|scope| {
        for _ in 1..jobs.min(layers.len()) {
            // If the system has no more threads, the others do the work.
            let _ = thread::Builder::new().spawn_scoped(scope, take_layers);
        }
        take_layers();
    });
    let failures = failures
        .into_inner()
        .unwrap_or_else(PoisonError::into_inner);
    match failures.into_iter().min_by_key(|(position, _)| *position) {
        Some((_, error)) => Err(error),
        None => Ok(()),
    }
}
