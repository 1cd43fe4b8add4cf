//! When a task goes on by itself, and when it hands work back to the queue. It bears on speed and
//! memory only: any choice here gives the same results in the same order.

/// The most results that one task gathers.
pub(super) const MOST_RESULTS: usize = 256;

/// The most sibling folders that one task takes from the queue.
const BATCH: usize = 32;

/// What a task knows when it decides.
#[derive(Clone, Copy)]
pub(super) struct Load {
    /// The entries of the folder that it is walking.
    pub siblings: usize,
    /// Whether another thread has nothing to do.
    pub others_want_work: bool,
}

impl Load {
    /// How many of the siblings a task keeps when it takes them from the queue.
    pub fn share_of_new_task(self) -> usize {
        // In a large folder, whole batches keep every thread busy.
        if self.others_want_work && self.siblings < BATCH * BATCH {
            1
        } else {
            self.siblings.min(BATCH)
        }
    }

    /// Whether a task that has just listed a folder leaves all of it to the queue.
    pub fn is_too_large_to_enter(self) -> bool {
        self.siblings > MOST_RESULTS
    }

    /// Whether a task with this many results stops before its next entry.
    pub fn should_hand_back(self, results: usize) -> bool {
        // Nothing is gained by handing over the only folder that there is to enter.
        results >= MOST_RESULTS || (self.others_want_work && self.siblings > 1)
    }
}
