//! A job over the objects with given ids.

mod finder;
mod search;

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use self::finder::{Finder, Lookup};
use self::search::Search;
use super::queue::Width;
use super::traverse::each;
use super::whole_root::Visit;
use super::{Scan, Scanned};
use crate::lookup::Placement;
use crate::{Error, Miss, Notice, Object, ObjectId, Result, StoragePath, StorageRoot};

/// What is known about an id in the end.
enum Answer {
    Found(Object),
    Absent(Miss),
    Failed(Error),
}

/// What a worker thread made of an id.
enum Step<'a, T> {
    Done(Visit<T>),
    Absent(Miss),
    MustScan(&'a ObjectId),
}

/// Works on the ids that a lookup answers, and then makes one scan for all the others.
pub(super) fn run<T: Send>(
    root: &StorageRoot,
    scan: &Scan,
    ids: &BTreeMap<ObjectId, Option<StoragePath>>,
    work: impl Fn(&Object) -> Result<T> + Sync,
    sink: impl FnMut(Scanned<T>) -> ControlFlow<()>,
) -> Result<()> {
    let job = Job {
        scan,
        finder: Finder::new(root, scan)?,
        work,
    };
    let threads = scan.threads(root).min(ids.len().max(1));
    let mut sink = Sink {
        send: sink,
        unanswered: Vec::new(),
        flow: ControlFlow::Continue(()),
    };
    let look_up = |(id, earlier)| job.look_up(id, Option::as_ref(earlier));
    each(scan, Width::of(threads), ids.iter(), look_up, |step| {
        sink.take(step)
    })?;
    let unanswered = std::mem::take(&mut sink.unanswered);
    if unanswered.is_empty() || sink.flow.is_break() {
        return Ok(());
    }

    let mut search = Search::run(root, scan, &unanswered)?;
    let mut answers = Vec::new();
    for &id in &unanswered {
        answers.extend(
            search
                .take_answer(id, &job.finder)
                .map(|answer| (id, answer)),
        );
    }
    let all_answered = answers.len() == unanswered.len();
    let conclude = |(id, answer)| job.conclude(id, answer);
    each(
        scan,
        Width::of(threads),
        answers.into_iter(),
        conclude,
        |step| sink.take(step),
    )?;
    if let Some(error) = search.unreadable.or(search.link)
        && sink.flow.is_continue()
        && scan.includes_root()
    {
        let _ = (sink.send)(if all_answered {
            Scanned::Notice(Notice::Unsearched(error))
        } else {
            Scanned::Result(Err(error))
        });
    }
    Ok(())
}

struct Job<'a, W> {
    scan: &'a Scan,
    finder: Finder<'a>,
    work: W,
}

impl<T, W: Fn(&Object) -> Result<T>> Job<'_, W> {
    fn look_up<'a>(&self, id: &'a ObjectId, earlier: Option<&StoragePath>) -> Option<Step<'a, T>> {
        let answer = match self.finder.look_up(id, earlier) {
            Ok(Lookup::MustScan) => return Some(Step::MustScan(id)),
            Ok(Lookup::Found(object)) => Answer::Found(object),
            Ok(Lookup::Absent(miss)) => Answer::Absent(miss),
            Err(error) => Answer::Failed(error),
        };
        self.conclude(id, answer)
    }

    /// `None` if the id is another shard's.
    fn conclude<'a>(&self, id: &ObjectId, answer: Answer) -> Option<Step<'a, T>> {
        let is_ours = match (&answer, self.finder.layout_path(id)) {
            (Answer::Found(object), _) => self.scan.includes(object.path()),
            (_, Some(path)) => self.scan.includes(&path),
            (_, None) => self.scan.includes_root(),
        };
        if !is_ours {
            return None;
        }
        Some(match answer {
            Answer::Found(object) => Step::Done(self.visit(&object)),
            Answer::Absent(miss) => Step::Absent(miss),
            Answer::Failed(error) => Step::Done(Visit::of(Err(error))),
        })
    }

    fn visit(&self, object: &Object) -> Visit<T> {
        let layout = self.finder.layout();
        let finding = Placement::of_found(object, layout).finding(object, layout);
        Visit {
            finding,
            ..Visit::of((self.work)(object))
        }
    }
}

/// Passes steps on to the caller's sink, and keeps the ids that need a scan.
struct Sink<'a, S> {
    send: S,
    unanswered: Vec<&'a ObjectId>,
    flow: ControlFlow<()>,
}

impl<'a, S> Sink<'a, S> {
    fn take<T>(&mut self, step: Step<'a, T>) -> ControlFlow<()>
    where
        S: FnMut(Scanned<T>) -> ControlFlow<()>,
    {
        match step {
            Step::MustScan(id) => self.unanswered.push(id),
            Step::Done(visit) => self.flow = visit.deliver(&mut self.send),
            Step::Absent(miss) => {
                let error = Error::ObjectNotFound(miss.id.clone());
                self.flow = (self.send)(Scanned::Notice(Notice::NotFound(miss)));
                self.flow?;
                self.flow = (self.send)(Scanned::Result(Err(error)));
            }
        }
        self.flow
    }
}
