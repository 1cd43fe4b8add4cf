//! What every command needs: the global options put to use.

use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use ocfl_ext::history::{History, Run};
use ocfl_ext::index::Index;
use ocfl_ext::ocfl_ext_core::storage::LockWait;
use ocfl_ext::{
    Archive, COMPATIBILITY_NOTICE, Error, Extension, IsoDate, Notice, Refusal, Scan, Writer,
};

use crate::args::{Global, RunOptions, Selection, WriteOptions};
use crate::exit::{Exit, Refused};
use crate::location::{self, Location};
use crate::output::{Console, plural};

const MESSAGE_NOT_KEPT: &str = "the message is not kept, since this root keeps no history; `ocfl-ext init --history` starts one";

const READ_ONLY: &str = "a packed root is read-only, so nothing was changed; unpack it and write to the folder, or try the change with --dry-run";

pub struct Session {
    pub global: Global,
    pub console: Console,
    interrupted: Arc<AtomicBool>,
    /// A clone of the command's writer, if it has one.
    writer: Option<Writer<'static>>,
    /// The umask that the command was started with, once it has been cleared.
    #[cfg(unix)]
    users_umask: Option<rustix::fs::Mode>,
}

impl Session {
    pub fn new(global: Global) -> Self {
        Self {
            console: Console::new(&global),
            global,
            interrupted: Arc::default(),
            writer: None,
            #[cfg(unix)]
            users_umask: None,
        }
    }

    /// For every command but those that validate, which report what this warns of as findings.
    pub fn archive(&self) -> Result<Archive> {
        let archive = self.archive_to_validate()?;
        for extension in Extension::ALL {
            for finding in archive.root().numbered_extensions(extension.name())? {
                self.console.stderr.notice(Notice::Finding(finding));
            }
        }
        Ok(archive)
    }

    /// For `search`, `export` and `update`. It says how old the index is, if there is one.
    pub fn archive_to_search(&mut self, max_age: Option<Duration>) -> Result<Archive> {
        let archive = self.archive()?;
        let Some(mut index) = self.index_of(&archive)? else {
            ensure!(max_age.is_none(), "--max-age needs --index");
            return Ok(archive);
        };
        let refreshed = index.refreshed()?;
        let age = in_words(IsoDate::now().distance_to(refreshed));
        self.console
            .note(&format!("the index was last refreshed {age} ago"));
        if let Some(max_age) = max_age {
            index = index.with_max_age(max_age);
            index.require_current_for(&[])?;
        }
        Ok(archive.with_index(index)?)
    }

    fn index_of(&self, archive: &Archive) -> Result<Option<Index>> {
        match self.global.index.as_deref() {
            None | Some("") => Ok(None),
            Some(file) => Ok(Some(Index::new(file, archive.root())?)),
        }
    }

    /// An index that is not there cannot get out of date, and so does not stand in the way of a write.
    fn with_index_to_refresh(&mut self, archive: &Archive) -> Result<Archive> {
        if archive.index().is_none()
            && let Some(index) = self.index_of(archive)?
        {
            match index.refreshed() {
                Ok(_) => return Ok(archive.clone().with_index(index)?),
                Err(Error::Refused(Refusal::IndexOutdated, why)) => {
                    self.console.warn(&format!("{why}, so it is not refreshed"));
                }
                Err(error) => return Err(error.into()),
            }
        }
        Ok(archive.clone())
    }

    /// Lets the index follow what the command has written, whether it has succeeded or not.
    pub fn refresh_index(&self) -> Result<()> {
        if let Some(writer) = &self.writer {
            writer
                .refresh_index()
                .context("the root was written, but the index lacks that until you run `ocfl-ext index FILE`")?;
        }
        Ok(())
    }

    pub fn archive_to_validate(&self) -> Result<Archive> {
        let root = location::open(&self.global, &self.console)?;
        let stderr = self.console.stderr.clone();
        stderr.set_root(root.clone());
        let mut root = root
            .with_lock_wait(LockWait::default().cancel_on(self.interrupted.clone()))
            .on_notice(move |notice| stderr.notice(notice));
        if self.global.scan {
            root = root.with_scan_for_misses();
        }
        let mut archive = Archive::new(root);
        if let Some(property) = &self.global.format_property {
            archive = archive.with_format_property(property.clone());
        }
        if let Some(order) = self.global.date_order {
            archive = archive.with_date_order(order);
        }
        Ok(archive)
    }

    pub fn scan(&self) -> Scan {
        let scan = Scan::new().cancel_on(self.interrupted.clone());
        match self.global.jobs {
            Some(jobs) => scan.jobs(jobs),
            None => scan,
        }
    }

    pub fn scan_of(&self, selection: &Selection) -> Scan {
        let mut scan = selection.shard.apply(self.scan());
        if !selection.ids.is_empty() {
            scan = scan.ids(selection.ids.iter().cloned());
        }
        scan
    }

    /// The writer for a command whose changes the history records, if there is one.
    pub fn writer_in_run(
        &mut self,
        archive: &Archive,
        options: WriteOptions,
        RunOptions { message, agent }: &RunOptions,
    ) -> Result<Writer<'static>> {
        let mut run = Run::new();
        if let Some(agent) = agent.as_ref().filter(|agent| !agent.trim().is_empty()) {
            run = run.by(agent);
        }
        if let Some(message) = message {
            run = run.with_message(message);
        }
        if !History::is_on(archive.root())? {
            if message.is_some() {
                self.console.warn(MESSAGE_NOT_KEPT);
            }
        } else if !options.dry_run {
            self.console.run = Some(run.id().clone());
        }
        Ok(self.writer(archive, options)?.in_run(run))
    }

    /// The writer for `init`, which is no run.
    pub fn writer(&mut self, archive: &Archive, options: WriteOptions) -> Result<Writer<'static>> {
        let location = Location::of(&self.global)?;
        if !options.dry_run && location.is_packed() {
            return Err(Refused(format!("{}: {READ_ONLY}", self.global.root)).into());
        }
        self.finish_writes_on_interrupt();
        // A new folder or lock gets its parent's mode in any case. This way it has it from the
        // start, so that a kill cannot leave it closed to others. On S3 there are no modes, and
        // the program that gives credentials would inherit the umask.
        #[cfg(unix)]
        if location == Location::Folder {
            let before = rustix::process::umask(rustix::fs::Mode::empty());
            self.users_umask.get_or_insert(before);
        }
        self.console.dry_run = options.dry_run;
        let archive = self.with_index_to_refresh(archive)?;
        let writer = archive.writer(options.mode()).force(options.force);
        Ok(self.writer.insert(writer).clone())
    }

    /// For starting another program, whose files must not be open to all.
    pub fn with_users_umask<T>(&self, start: impl FnOnce() -> T) -> T {
        #[cfg(unix)]
        if let Some(umask) = self.users_umask {
            let cleared = rustix::process::umask(umask);
            let result = start();
            rustix::process::umask(cleared);
            return result;
        }
        start()
    }

    /// Prints what every command that writes ends with, whether it has succeeded or not.
    pub fn print_notes_on_writing(&mut self) {
        if self.writer.as_ref().is_some_and(Writer::made_first_write) {
            self.console.warn(&format!(
                "this is the first use of these extensions in this root. {COMPATIBILITY_NOTICE}"
            ));
        }
        if self.console.dry_run {
            self.console.note("dry run: nothing was written");
        }
    }

    /// A kill does no damage either, but it leaves files for `repair` to remove.
    fn finish_writes_on_interrupt(&self) {
        let interrupted = self.interrupted.clone();
        let _ = ctrlc::set_handler(move || {
            if interrupted.swap(true, Ordering::Relaxed) {
                std::process::exit(Exit::Failed as i32);
            }
            let _ = writeln!(
                io::stderr(),
                "\nfinishing the writes in progress; press Ctrl-C again to stop at once"
            );
        });
    }
}

fn in_words(age: Duration) -> String {
    match age.as_secs() {
        0..60 => "less than a minute".to_owned(),
        seconds @ 60..7200 => plural(seconds / 60, "minute"),
        seconds @ 7200..172_800 => plural(seconds / 3600, "hour"),
        seconds => plural(seconds / 86_400, "day"),
    }
}
