//! A store that misbehaves in one way, and records the requests that it gets.

use std::collections::{BTreeMap, HashSet};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex, MutexGuard};

use ocfl_ext_core::Algorithm;
use ocfl_ext_s3::S3Options;

pub const SECRET: &str = "dummy-secret-key";
pub const TOKEN: &str = "dummy-session-token";

#[derive(Clone, Copy, PartialEq)]
pub enum Habit {
    Behaves,
    Refuses(&'static str, &'static str),
    HangsUp,
    IgnoresHeader(&'static str),
    MatchesBareTagsOnly,
    MatchesNoTag,
    /// Carries out each `PUT` that it can, and then reports a server error.
    LosesReplies,
    /// Carries out each request, but breaks off its answer the first time that it gets it.
    BreaksOffOnce,
    /// Gives this status and code the first time that it gets a method on a key, and does nothing then.
    RefusesOnce(&'static str, &'static str),
    /// Throttles every delete, while another writer takes the lock over.
    ThrottlesDeletes,
    /// Answers each listing with 200 and this text.
    ListsAs(&'static str),
}

#[derive(Default)]
pub struct State {
    /// By their paths in a URL.
    pub keys: BTreeMap<String, Vec<u8>>,
    /// The first line and the headers of each request.
    pub requests: Vec<String>,
    seen: HashSet<String>,
}

pub struct Server {
    pub url: String,
    state: Arc<Mutex<State>>,
}

impl Server {
    pub fn start(habit: Habit) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let state = Arc::<Mutex<State>>::default();
        let served = state.clone();
        std::thread::spawn(move || {
            for stream in listener.incoming() {
                served.lock().unwrap().serve(&stream.unwrap(), habit);
            }
        });
        Self { url, state }
    }

    pub fn options(&self) -> S3Options {
        S3Options::default()
            .endpoint(&self.url)
            .keys("dummy", SECRET, Some(TOKEN.into()))
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }
}

struct Request {
    method: String,
    key: String,
    head: Vec<String>,
    body: Vec<u8>,
}

impl Request {
    fn read(stream: &TcpStream) -> Self {
        let mut reader = BufReader::new(stream);
        let lines = reader.by_ref().lines().map(Result::unwrap);
        let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
        let [method, key, _] = head[0].split(' ').collect::<Vec<_>>()[..] else {
            panic!("{head:?}")
        };
        let mut request = Self {
            method: method.into(),
            key: key.into(),
            head,
            body: Vec::new(),
        };
        let length = request
            .header("content-length")
            .map_or(0, |length| length.parse().unwrap());
        reader.take(length).read_to_end(&mut request.body).unwrap();
        request
    }

    fn header(&self, name: &str) -> Option<&str> {
        self.head
            .iter()
            .find_map(|line| line.strip_prefix(name)?.strip_prefix(": "))
    }

    fn is_listing(&self) -> bool {
        self.key.contains("list-type=2")
    }

    /// As S3 does, it echoes the signed request.
    fn error(&self, code: &str) -> Vec<u8> {
        format!(
            "<Error><Code>{code}</Code><Request>{:?} {SECRET}</Request></Error>",
            self.head
        )
        .into()
    }
}

impl State {
    fn serve(&mut self, mut stream: &TcpStream, habit: Habit) {
        let request = Request::read(stream);
        self.requests.push(request.head.join("\n"));
        if habit == Habit::HangsUp {
            return;
        }
        let (status, content) = self.answer(&request, habit);
        let breaks_off = habit == Habit::BreaksOffOnce
            && (request.method != "GET" || request.is_listing())
            && self.seen.insert(format!(
                "{} {} {:?}",
                request.method, request.key, request.body
            ));
        let head = format!(
            "HTTP/1.1 {status}\r\nconnection: close\r\netag: \"{}\"\r\nlast-modified: Mon, 01 Jan 2024 00:00:00 GMT\r\ncontent-length: {}\r\n\r\n",
            self.tag(&request.key).unwrap_or_default(),
            content.len()
        );
        let reply = [head.into_bytes(), content].concat();
        stream
            .write_all(&reply[..reply.len() - 9 * usize::from(breaks_off)])
            .unwrap();
    }

    fn answer(&mut self, request: &Request, habit: Habit) -> (&'static str, Vec<u8>) {
        let key = &request.key;
        match (habit, request.method.as_str()) {
            (Habit::Refuses(status, code), _) => (status, request.error(code)),
            (Habit::RefusesOnce(status, code), method)
                if self.seen.insert(format!("{method} {key}")) =>
            {
                (status, request.error(code))
            }
            (Habit::ThrottlesDeletes, "DELETE") => {
                for (_, lock) in self
                    .keys
                    .iter_mut()
                    .filter(|(key, _)| key.ends_with(".lock"))
                {
                    *lock = b"ocfl-ext another 1\n".to_vec();
                }
                ("503 Slow Down", request.error("SlowDown"))
            }
            (_, "POST") => ("200 OK", assumed_role().into()),
            (Habit::ListsAs(text), "GET") if request.is_listing() => ("200 OK", text.into()),
            (_, "GET") if request.is_listing() => ("200 OK", self.listing(key).into()),
            (_, "GET") => match self.keys.get(key) {
                Some(content) => ("200 OK", content.clone()),
                None => ("404 Not Found", request.error("NoSuchKey")),
            },
            (_, "PUT") if !self.meets_conditions(request, habit) => {
                ("412 Precondition Failed", Vec::new())
            }
            (_, "PUT") => {
                self.keys.insert(key.clone(), request.body.clone());
                let status = if habit == Habit::LosesReplies {
                    "500 Internal Server Error"
                } else {
                    "200 OK"
                };
                (status, Vec::new())
            }
            _ => {
                self.keys.remove(key);
                ("204 No Content", Vec::new())
            }
        }
    }

    fn tag(&self, key: &str) -> Option<String> {
        Some(Algorithm::Md5.digest(self.keys.get(key)?).to_string())
    }

    fn meets_conditions(&self, request: &Request, habit: Habit) -> bool {
        let header = |name| {
            request
                .header(name)
                .filter(|_| habit != Habit::IgnoresHeader(name))
        };
        let tag = self.tag(&request.key);
        if header("if-none-match").is_some() {
            return tag.is_none();
        }
        match (header("if-match"), habit) {
            (None, _) => true,
            (Some(_), Habit::MatchesNoTag) => false,
            (Some(wanted), Habit::MatchesBareTagsOnly) => tag.as_deref() == Some(wanted),
            (Some(wanted), _) => tag.is_some_and(|tag| format!("\"{tag}\"") == wanted),
        }
    }

    /// Every key after `start-after`. Of the folders, only the top has anything: the folder `o`.
    fn listing(&self, query: &str) -> String {
        let mut entries = String::new();
        if query.contains("delimiter=") && !query.contains("prefix=") {
            entries += "<CommonPrefixes><Prefix>o/</Prefix></CommonPrefixes>";
        }
        let after = query
            .split(['?', '&'])
            .find_map(|pair| pair.strip_prefix("start-after="));
        for key in self.keys.keys().filter(|_| !query.contains("delimiter=")) {
            let key = &key["/bucket/".len()..];
            if Some(key) <= after {
                continue;
            }
            entries += &format!(
                "<Contents><Key>{key}</Key><Size>0</Size><LastModified>2024-01-01T00:00:00Z</LastModified></Contents>"
            );
        }
        format!("<ListBucketResult>{entries}</ListBucketResult>")
    }
}

/// What the token service answers to a web identity.
fn assumed_role() -> &'static str {
    "<AssumeRoleWithWebIdentityResponse><AssumeRoleWithWebIdentityResult><Credentials>\
     <AccessKeyId>from-role</AccessKeyId><SecretAccessKey>dummy</SecretAccessKey><SessionToken>dummy</SessionToken>\
     <Expiration>2999-01-01T00:00:00Z</Expiration>\
     </Credentials></AssumeRoleWithWebIdentityResult></AssumeRoleWithWebIdentityResponse>"
}
