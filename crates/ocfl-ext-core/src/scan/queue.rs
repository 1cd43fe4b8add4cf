//! Runs tasks that beget tasks on several threads, and delivers their results in order.
//!
//! Every task has a key. A task's results come before those of the tasks it spawns, whose keys
//! must be greater than its own and less than that of any task that followed it.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, Scope};

/// How far a job spreads. This is what bounds its memory.
pub(super) struct Width<T> {
    threads: usize,
    /// How many results may wait for their turn, a task without any counting as one.
    window: usize,
    /// For how many of those a result counts.
    weight: fn(&T) -> usize,
}

impl<T> Width<T> {
    pub fn of(threads: usize) -> Self {
        Self::new(threads, 16)
    }

    pub fn new(threads: usize, window_per_thread: usize) -> Self {
        Self {
            threads,
            window: threads * window_per_thread,
            weight: |_| 1,
        }
    }

    pub fn weighted(self, weight: fn(&T) -> usize) -> Self {
        Self { weight, ..self }
    }

    fn taken_by(&self, results: &[T]) -> usize {
        results.iter().map(self.weight).sum::<usize>().max(1)
    }
}

/// What a running task can ask of the queue.
pub(super) struct Spawner<'a, K, Task> {
    /// Hands over a new task.
    pub spawn: &'a dyn Fn(K, Task),
    is_work_wanted: &'a AtomicBool,
}

impl<K, Task> Spawner<'_, K, Task> {
    /// Whether a thread has nothing to do, or the queue is stopping. A task should then hand over what it has left.
    pub fn others_want_work(&self) -> bool {
        self.is_work_wanted.load(Ordering::Relaxed)
    }
}

struct Queue<K, Task, T> {
    state: Mutex<State<K, Task, T>>,
    workers: Condvar,
    consumer: Condvar,
    is_work_wanted: AtomicBool,
    width: Width<T>,
}

struct State<K, Task, T> {
    waiting: BTreeMap<K, Task>,
    running: BTreeSet<K>,
    finished: BTreeMap<K, Vec<T>>,
    /// How much of the window `finished` takes.
    held: usize,
    /// Threads that have not been called, whether they wait or are yet to be started. One that has
    /// been called may take long to get a core.
    idle_workers: usize,
    calls: usize,
    stopped: bool,
}

impl<K: Ord, Task, T> State<K, Task, T> {
    fn first_unfinished(&self) -> Option<&K> {
        self.waiting
            .keys()
            .next()
            .into_iter()
            .chain(self.running.first())
            .min()
    }

    fn can_deliver(&self) -> bool {
        self.finished
            .keys()
            .next()
            .is_some_and(|key| self.first_unfinished().is_none_or(|other| key < other))
    }

    /// With a full window, only a task that the delivery is waiting for may start.
    fn can_start(&self, window: usize) -> bool {
        let is_awaited = |key| self.finished.keys().next().is_none_or(|first| key < first);
        self.waiting
            .keys()
            .next()
            .is_some_and(|key| self.held < window || is_awaited(key))
    }
}

impl<K, Task, T> Queue<K, Task, T> {
    fn lock(&self) -> MutexGuard<'_, State<K, Task, T>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<K: Ord + Clone + Send, Task: Send, T: Send> Queue<K, Task, T> {
    fn wake_worker(&self, state: &mut State<K, Task, T>) {
        if state.idle_workers > 0 && state.can_start(self.width.window) {
            state.idle_workers -= 1;
            state.calls += 1;
            self.workers.notify_one();
        }
        // A thread that waits for room in the window gains nothing from smaller tasks.
        let lacks_work =
            state.idle_workers > 0 && state.waiting.is_empty() && state.held < self.width.window;
        self.is_work_wanted
            .store(state.stopped || lacks_work, Ordering::Relaxed);
    }

    fn wait_for_call<'a>(
        &self,
        state: MutexGuard<'a, State<K, Task, T>>,
    ) -> MutexGuard<'a, State<K, Task, T>> {
        let mut state = self
            .workers
            .wait_while(state, |state| state.calls == 0 && !state.stopped)
            .unwrap_or_else(PoisonError::into_inner);
        state.calls = state.calls.saturating_sub(1);
        state
    }

    /// Starts one worker, which starts the next of `count` when it is first called. So a small job
    /// does not pay for threads that it has no work for.
    fn start_workers<'scope>(
        &'scope self,
        scope: &'scope Scope<'scope, '_>,
        count: usize,
        run: &'scope (impl Fn(Task, Spawner<'_, K, Task>) -> Vec<T> + Sync),
    ) -> io::Result<()> {
        thread::Builder::new().spawn_scoped(scope, move || {
            let _stop = StopOnDrop(self);
            let is_stopped = self.wait_for_call(self.lock()).stopped;
            if count > 1 && !is_stopped {
                // If the system refuses a thread, those that run do all the work.
                let _ = self.start_workers(scope, count - 1, run);
            }
            self.work(run);
        })?;
        Ok(())
    }

    fn work(&self, run: &impl Fn(Task, Spawner<'_, K, Task>) -> Vec<T>) {
        let mut state = self.lock();
        while !state.stopped {
            let next = if state.can_start(self.width.window) {
                state.waiting.pop_first()
            } else {
                None
            };
            let Some((key, task)) = next else {
                state.idle_workers += 1;
                self.wake_worker(&mut state);
                state = self.wait_for_call(state);
                continue;
            };
            state.running.insert(key.clone());
            self.wake_worker(&mut state);
            drop(state);
            let spawn = |key, task| {
                let mut state = self.lock();
                state.waiting.insert(key, task);
                self.wake_worker(&mut state);
            };
            let results = run(
                task,
                Spawner {
                    spawn: &spawn,
                    is_work_wanted: &self.is_work_wanted,
                },
            );
            state = self.lock();
            state.running.remove(&key);
            state.held += self.width.taken_by(&results);
            state.finished.insert(key, results);
            if state.can_deliver() {
                self.consumer.notify_one();
            }
        }
    }

    fn next_results(&self) -> Option<Vec<T>> {
        let busy = |state: &mut State<K, Task, T>| {
            !state.stopped && !state.can_deliver() && state.first_unfinished().is_some()
        };
        let mut state = self
            .consumer
            .wait_while(self.lock(), busy)
            .unwrap_or_else(PoisonError::into_inner);
        if state.stopped {
            return None;
        }
        let (_, results) = state.finished.pop_first()?;
        state.held -= self.width.taken_by(&results);
        self.wake_worker(&mut state);
        Some(results)
    }
}

/// Releases every thread when one of them leaves, even by a panic in the caller's code.
struct StopOnDrop<'a, K, Task, T>(&'a Queue<K, Task, T>);

impl<K, Task, T> Drop for StopOnDrop<'_, K, Task, T> {
    fn drop(&mut self) {
        self.0.lock().stopped = true;
        self.0.is_work_wanted.store(true, Ordering::Relaxed);
        self.0.workers.notify_all();
        self.0.consumer.notify_all();
    }
}

/// Runs `first` and all that it spawns. `sink` is called on this thread.
pub(super) fn run<K: Ord + Clone + Default + Send, Task: Send, T: Send>(
    width: Width<T>,
    first: Task,
    run: impl Fn(Task, Spawner<'_, K, Task>) -> Vec<T> + Sync,
    mut sink: impl FnMut(T) -> ControlFlow<()>,
) -> io::Result<()> {
    let jobs = width.threads;
    if jobs == 1 {
        run_on_this_thread(first, run, sink);
        return Ok(());
    }
    let state = State {
        waiting: BTreeMap::from([(K::default(), first)]),
        running: BTreeSet::new(),
        finished: BTreeMap::new(),
        held: 0,
        idle_workers: jobs - 1,
        calls: 1,
        stopped: false,
    };
    let queue = Queue {
        state: Mutex::new(state),
        workers: Condvar::new(),
        consumer: Condvar::new(),
        is_work_wanted: AtomicBool::new(false),
        width,
    };
    thread::scope(|scope| {
        let _stop = StopOnDrop(&queue);
        queue.start_workers(scope, jobs, &run)?;
        while let Some(results) = queue.next_results() {
            for result in results {
                if sink(result).is_break() {
                    return Ok(());
                }
            }
        }
        Ok(())
    })
}

fn run_on_this_thread<K: Ord + Default, Task, T>(
    first: Task,
    run: impl Fn(Task, Spawner<'_, K, Task>) -> Vec<T>,
    mut sink: impl FnMut(T) -> ControlFlow<()>,
) {
    let waiting = RefCell::new(BTreeMap::from([(K::default(), first)]));
    let spawn = |key, task| {
        waiting.borrow_mut().insert(key, task);
    };
    let next = || waiting.borrow_mut().pop_first();
    while let Some((_, task)) = next() {
        let spawner = Spawner {
            spawn: &spawn,
            is_work_wanted: &AtomicBool::new(false),
        };
        for result in run(task, spawner) {
            if sink(result).is_break() {
                return;
            }
        }
    }
}
