//! Runs two commands on one root in an order that the test chooses, one storage call at a time.

use std::fmt;
use std::io::Read;
use std::sync::{Arc, Condvar, Mutex, MutexGuard};
use std::time::Duration;

use ocfl_ext::{Archive, StoragePath};
use ocfl_ext_core::storage::{
    LockWait, MemoryStorage, Precondition, Reader, Storage, StorageError, Visitor, WriteLock,
};

use crate::archives::open;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    Read,
    /// Storing, deleting, locking or unlocking.
    Write,
}

#[derive(Default)]
struct State {
    /// The command that may go on: 0 or 1.
    turn: usize,
    pause_before: [Option<usize>; 2],
    steps: [Vec<Step>; 2],
    is_done: [bool; 2],
}

/// The root as one of the commands sees it.
#[derive(Clone)]
struct Side {
    index: usize,
    storage: MemoryStorage,
    state: Arc<(Mutex<State>, Condvar)>,
}

/// Command 0 runs up to its step in `pause_before`, and command 1 up to its own. Then each runs to its
/// end. One that meets the other's lock lets that one go on. Returns their results and their steps.
pub fn take_turns<T: Send>(
    storage: &MemoryStorage,
    commands: [fn(&Archive) -> T; 2],
    pause_before: [Option<usize>; 2],
) -> ([T; 2], [Vec<Step>; 2]) {
    let state = Arc::new((
        Mutex::new(State {
            pause_before,
            ..State::default()
        }),
        Condvar::new(),
    ));
    let results = std::thread::scope(|scope| {
        let threads = [0, 1].map(|index| {
            let side = Side {
                index,
                storage: storage.clone(),
                state: state.clone(),
            };
            scope.spawn(move || {
                let _done = DoneOnDrop(side.clone());
                commands[index](&open(side))
            })
        });
        threads.map(|thread| thread.join().unwrap())
    });
    let steps = state.0.lock().unwrap().steps.clone();
    (results, steps)
}

struct DoneOnDrop(Side);

impl Drop for DoneOnDrop {
    fn drop(&mut self) {
        let mut state = self.0.wait_for_turn();
        state.is_done[self.0.index] = true;
        self.0.hand_over(state);
    }
}

impl Side {
    fn wait_for_turn(&self) -> MutexGuard<'_, State> {
        let (state, changed) = &*self.state;
        changed
            .wait_while(state.lock().unwrap(), |state| state.turn != self.index)
            .unwrap()
    }

    fn hand_over(&self, mut state: MutexGuard<'_, State>) {
        let other = 1 - self.index;
        if !state.is_done[other] {
            state.turn = other;
            self.state.1.notify_all();
        }
    }

    fn before(&self, step: Step) {
        let state = self.wait_for_turn();
        if state.pause_before[self.index] == Some(state.steps[self.index].len()) {
            self.hand_over(state);
        } else {
            drop(state);
        }
        self.wait_for_turn().steps[self.index].push(step);
    }
}

impl fmt::Debug for Side {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.storage.fmt(f)
    }
}

impl Storage for Side {
    fn open(&self, path: &StoragePath) -> Result<Option<Reader>, StorageError> {
        self.before(Step::Read);
        self.storage.open(path)
    }

    fn list(&self, folder: &StoragePath, visit: Visitor<'_>) -> Result<bool, StorageError> {
        self.before(Step::Read);
        self.storage.list(folder, visit)
    }

    fn lock(&self, folder: &StoragePath) -> Result<Box<dyn WriteLock + '_>, StorageError> {
        loop {
            self.before(Step::Write);
            match self
                .storage
                .lock_within(folder, &LockWait::at_most(Duration::ZERO))
            {
                Ok(lock) => return Ok(Box::new(Locked { side: self, lock })),
                Err(_) => self.hand_over(self.wait_for_turn()),
            }
        }
    }

    /// Each command then runs on its own thread alone.
    fn concurrency(&self) -> usize {
        1
    }
}

struct Locked<'a> {
    side: &'a Side,
    lock: Box<dyn WriteLock + 'a>,
}

impl WriteLock for Locked<'_> {
    fn put(
        &mut self,
        path: &StoragePath,
        content: &mut dyn Read,
        condition: Precondition<'_>,
    ) -> Result<(), StorageError> {
        self.side.before(Step::Write);
        self.lock.put(path, content, condition)
    }

    fn delete(&mut self, path: &StoragePath) -> Result<(), StorageError> {
        self.side.before(Step::Write);
        self.lock.delete(path)
    }
}

impl Drop for Locked<'_> {
    fn drop(&mut self) {
        self.side.before(Step::Write);
    }
}
