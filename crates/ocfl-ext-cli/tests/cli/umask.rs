//! A program that a write on S3 starts, such as a `credential_process`, gets the user's umask.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Command, Stdio};
use std::sync::mpsc;

/// Answers as a bucket that holds an empty storage root.
fn answer(request: &str, stream: &mut TcpStream) {
    let (status, body) = if request.contains("list-type=2") {
        (200, "<ListBucketResult></ListBucketResult>")
    } else if request.contains("ocfl_1.1") {
        (200, "ocfl_1.1\n")
    } else {
        (404, "<Error><Code>NoSuchKey</Code></Error>")
    };
    let headers =
        "ETag: \"1\"\r\nLast-Modified: Mon, 01 Jan 2024 00:00:00 GMT\r\nConnection: close";
    let length = body.len();
    write!(
        stream,
        "HTTP/1.1 {status} -\r\n{headers}\r\nContent-Length: {length}\r\n\r\n{body}"
    )
    .unwrap();
}

#[test]
fn a_write_on_s3_keeps_the_umask() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let script = "umask 077 && exec \"$0\" -r s3://bucket init --dry-run";
    let command = Command::new("/bin/sh")
        .args(["-c", script, env!("CARGO_BIN_EXE_ocfl-ext")])
        .env_clear()
        .env(
            "AWS_ENDPOINT_URL",
            format!("http://{}", listener.local_addr().unwrap()),
        )
        .env("AWS_ACCESS_KEY_ID", "dummy")
        .env("AWS_SECRET_ACCESS_KEY", "dummy")
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let status_file = format!("/proc/{}/status", command.id());
    let (sender, statuses) = mpsc::channel();
    std::thread::spawn(move || {
        for stream in listener.incoming() {
            let mut stream = stream.unwrap();
            let lines = BufReader::new(&stream).lines().map(Result::unwrap);
            let request: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
            sender
                .send(std::fs::read_to_string(&status_file).unwrap())
                .unwrap();
            answer(&request[0], &mut stream);
        }
    });
    crate::sandbox::Ran::from(command.wait_with_output().unwrap())
        .exits(0)
        .stdout_has(&["would create"]);
    let last = statuses.try_iter().last().unwrap();
    assert!(last.contains("Umask:\t0077"), "{last}");
}
