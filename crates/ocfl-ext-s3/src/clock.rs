//! The time by which leases run out, which tests simulate.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant, SystemTime};

#[derive(Clone, Debug)]
pub(crate) enum Clock {
    System,
    /// Milliseconds, which pass only while somebody sleeps.
    #[cfg_attr(not(feature = "testing"), expect(dead_code))]
    Simulated(Arc<AtomicU64>),
}

impl Clock {
    /// Never goes back, and means nothing to another process.
    pub fn elapsed(&self) -> Duration {
        static START: LazyLock<Instant> = LazyLock::new(Instant::now);
        match self {
            Self::System => START.elapsed(),
            Self::Simulated(millis) => Duration::from_millis(millis.load(Ordering::SeqCst)),
        }
    }

    /// Since 1970. S3 refuses a client whose clock is 15 minutes off, so processes agree that far.
    pub fn date(&self) -> Duration {
        match self {
            Self::System => SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default(),
            Self::Simulated(_) => self.elapsed(),
        }
    }

    pub fn sleep(&self, duration: Duration) {
        match self {
            Self::System => std::thread::sleep(duration),
            Self::Simulated(millis) => {
                millis.fetch_add(
                    duration.as_millis().try_into().unwrap_or(0),
                    Ordering::SeqCst,
                );
            }
        }
    }

    pub fn is_simulated(&self) -> bool {
        matches!(self, Self::Simulated(_))
    }
}
