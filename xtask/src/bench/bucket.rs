//! A bucket on loopback that answers reads and listings as slowly as S3, and counts them.

use std::collections::HashMap;
use std::fmt::Write as _;
use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Condvar, Mutex, RwLock};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use ocfl_ext::ocfl_ext_core::Algorithm;

pub const READ_TIME: Duration = Duration::from_millis(20);
pub const PAGE_TIME: Duration = Duration::from_millis(150);

/// Further requests wait, so a client gains nothing by sending more.
pub const IN_FLIGHT: u32 = 64;

const PAGE: usize = 1000;

pub struct Stored {
    key: Box<str>,
    /// Left empty in version folders, which nothing reads.
    content: Box<str>,
    tag: Box<str>,
    /// Its element in a listing, made once so that the server leaves the cores to the client.
    listed: Box<str>,
}

impl Stored {
    pub fn new(key: &str, content: &str) -> Self {
        let (tag, size) = (Algorithm::Md5.digest(content.as_bytes()), content.len());
        let listed = format!(
            "<Contents><Key>{key}</Key><LastModified>2024-01-01T00:00:00.000Z</LastModified>\
             <ETag>&quot;{tag}&quot;</ETag><Size>{size}</Size><StorageClass>STANDARD</StorageClass></Contents>"
        );
        let is_in_version = (1..=4).any(|number| key.contains(&format!("/v{number}/")));
        Self {
            key: key.into(),
            content: if is_in_version { "" } else { content }.into(),
            tag: format!("\"{tag}\"").into(),
            listed: listed.into(),
        }
    }
}

#[derive(Clone, Copy, Default)]
pub struct Counts {
    pub reads: u32,
    pub pages: u32,
    /// Keys and names of folders.
    pub listed: usize,
}

pub struct Bucket {
    pub url: String,
    /// Sorted by key.
    keys: RwLock<Vec<Stored>>,
    counts: Mutex<Counts>,
    in_flight: Mutex<u32>,
    has_room: Condvar,
}

impl Bucket {
    /// It serves until the process ends.
    pub fn start(mut keys: Vec<Stored>) -> Result<Arc<Self>> {
        keys.sort_unstable_by(|one, other| one.key.cmp(&other.key));
        let listener = TcpListener::bind("127.0.0.1:0")?;
        let bucket = Arc::new(Self {
            url: format!("http://{}", listener.local_addr()?),
            keys: RwLock::new(keys),
            counts: Mutex::default(),
            in_flight: Mutex::new(0),
            has_room: Condvar::new(),
        });
        let served = bucket.clone();
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let served = served.clone();
                thread::spawn(move || served.serve(&stream));
            }
        });
        Ok(bucket)
    }

    pub fn replace(&self, stored: Stored) -> Result<()> {
        let mut keys = self.keys.write().expect("no panic");
        let found = keys.binary_search_by(|other| other.key.cmp(&stored.key));
        keys[found.ok().context("no such key")?] = stored;
        Ok(())
    }

    /// Those since the last call.
    pub fn take_counts(&self) -> Counts {
        std::mem::take(&mut self.counts.lock().expect("no panic"))
    }

    fn serve(&self, mut stream: &TcpStream) -> Result<()> {
        stream.set_nodelay(true)?;
        let mut lines = BufReader::new(stream).lines();
        while let Some(request) = lines.next().transpose()? {
            while lines
                .next()
                .transpose()?
                .is_some_and(|header| !header.is_empty())
            {}
            let target = request.split(' ').nth(1).context("no request")?;
            stream.write_all(self.answer_in_time(target).as_bytes())?;
        }
        Ok(())
    }

    fn answer_in_time(&self, target: &str) -> String {
        let in_flight = self.in_flight.lock().expect("no panic");
        let in_flight = self
            .has_room
            .wait_while(in_flight, |count| *count == IN_FLIGHT);
        *in_flight.expect("no panic") += 1;
        let started = Instant::now();
        let (answer, time) = match target.split_once('?') {
            Some((_, query)) => (self.list(query), PAGE_TIME),
            None => (
                self.read(&decode(target.trim_start_matches("/bucket/"))),
                READ_TIME,
            ),
        };
        thread::sleep(time.saturating_sub(started.elapsed()));
        *self.in_flight.lock().expect("no panic") -= 1;
        self.has_room.notify_one();
        answer
    }

    fn read(&self, key: &str) -> String {
        self.counts.lock().expect("no panic").reads += 1;
        let keys = self.keys.read().expect("no panic");
        match keys.binary_search_by(|stored| (*stored.key).cmp(key)) {
            Ok(at) => response("200 OK", &keys[at].tag, &keys[at].content),
            Err(_) => response("404 Not Found", "", "<Error><Code>NoSuchKey</Code></Error>"),
        }
    }

    /// The token is the position of the next key.
    fn list(&self, query: &str) -> String {
        let pairs = query.split('&').filter_map(|pair| pair.split_once('='));
        let query: HashMap<_, _> = pairs.map(|(name, value)| (name, decode(value))).collect();
        let given = |name| query.get(name).map_or("", String::as_str);
        let (prefix, after) = (given("prefix"), given("start-after"));
        let keys = self.keys.read().expect("no panic");
        let first = keys.partition_point(|stored| *stored.key < *prefix || *stored.key <= *after);
        let mut next = given("continuation-token").parse().unwrap_or(first);
        let (mut files, mut folders, mut count) = (String::new(), String::new(), 0);
        while let Some(below) = keys
            .get(next)
            .and_then(|stored| stored.key.strip_prefix(prefix))
        {
            if count == PAGE {
                let _ = write!(
                    folders,
                    "<NextContinuationToken>{next}</NextContinuationToken>"
                );
                break;
            }
            count += 1;
            if given("delimiter") == "/"
                && let Some((name, _)) = below.split_once('/')
            {
                let folder = format!("{prefix}{name}/");
                let _ = write!(
                    folders,
                    "<CommonPrefixes><Prefix>{folder}</Prefix></CommonPrefixes>"
                );
                next += keys[next..].partition_point(|stored| stored.key.starts_with(&folder));
            } else {
                files += &keys[next].listed;
                next += 1;
            }
        }
        let mut counts = self.counts.lock().expect("no panic");
        counts.pages += 1;
        counts.listed += count;
        drop(counts);
        response(
            "200 OK",
            "",
            &format!("<ListBucketResult>{files}{folders}</ListBucketResult>"),
        )
    }
}

fn response(status: &str, tag: &str, body: &str) -> String {
    format!(
        "HTTP/1.1 {status}\r\netag: {tag}\r\nlast-modified: Mon, 01 Jan 2024 00:00:00 GMT\r\n\
         content-length: {}\r\n\r\n{body}",
        body.len()
    )
}

/// Undoes the percent-encoding of ASCII.
fn decode(text: &str) -> String {
    let mut parts = text.split('%');
    let mut decoded = parts.next().unwrap_or_default().to_owned();
    for (hex, rest) in parts.filter_map(|part| part.split_at_checked(2)) {
        decoded.extend(u8::from_str_radix(hex, 16).map(char::from));
        decoded += rest;
    }
    decoded
}
