//! JSON objects one after another: a line each, in an array, or indented as jq prints them.

use crate::{Error, Text};

const BROKEN_ARRAY: &str =
    "the JSON array is cut short, or has something else than objects with commas between them";

type Add<'a> = &'a mut dyn FnMut(usize, &str) -> Result<(), Error>;

/// Whether `text` starts with a JSON object, or with an array of them.
pub fn is_json(text: &str) -> bool {
    let text = text.trim_start();
    match text.strip_prefix('[') {
        Some(inside) => inside.trim_start().starts_with(['{', ']']),
        None => text.starts_with('{'),
    }
}

/// Passes the text of each object to `add`, unparsed, with the number of its line or item from 1.
///
/// # Errors
/// Those of `add`, and if the file cannot be read or an array is broken.
pub fn read_objects(
    mut window: Text<'_>,
    mut add: impl FnMut(usize, &str) -> Result<(), Error>,
) -> Result<(), Error> {
    let start = window.text().trim_start();
    if start.starts_with('[') {
        array(&mut window, &mut add)
    } else if start.lines().next().map(str::trim) == Some("{") {
        indented_objects(&mut window, &mut add)
    } else {
        lines(&mut window, &mut add)
    }
}

fn lines(window: &mut Text<'_>, add: Add<'_>) -> Result<(), Error> {
    let line_end = if window.text().contains('\n') || !window.text().contains('\r') {
        '\n'
    } else {
        '\r'
    };
    let mut number = 1;
    while !window.text().is_empty() || window.extend(number)? {
        let length = match window.text().find(line_end) {
            Some(end) => end + 1,
            None if window.extend(number)? => continue,
            None => window.text().len(),
        };
        let line = window.text()[..length].trim_end();
        if !line.is_empty() {
            add(number, line)?;
        }
        window.consume(length);
        number += 1;
    }
    Ok(())
}

fn array(window: &mut Text<'_>, add: Add<'_>) -> Result<(), Error> {
    let mut number = 1;
    take(window, '[', number)?;
    while !take(window, ']', number)? {
        if number > 1 && !take(window, ',', number)? {
            return Err(Error::Row(number, BROKEN_ARRAY.to_owned()));
        }
        object(window, add, number)?;
        number += 1;
    }
    if next_token(window, number)?.is_some() {
        return Err(Error::File(
            "there is more after the JSON array; remove it".to_owned(),
        ));
    }
    Ok(())
}

/// Reads objects that follow each other over several lines each, as jq prints them.
fn indented_objects(window: &mut Text<'_>, add: Add<'_>) -> Result<(), Error> {
    let mut number = 1;
    while next_token(window, number)?.is_some() {
        object(window, add, number)?;
        number += 1;
    }
    Ok(())
}

fn object(window: &mut Text<'_>, add: Add<'_>, number: usize) -> Result<(), Error> {
    let mut goes_on = next_token(window, number)? == Some('{');
    while goes_on {
        if let Some(length) = object_length(window.text()) {
            add(number, &window.text()[..length])?;
            window.consume(length);
            return Ok(());
        }
        goes_on = window.extend(number)?;
    }
    Err(Error::Row(number, BROKEN_ARRAY.to_owned()))
}

/// Skips white space, and returns what follows without taking it.
fn next_token(window: &mut Text<'_>, number: usize) -> Result<Option<char>, Error> {
    loop {
        window.consume(window.text().len() - window.text().trim_start().len());
        let next = window.text().chars().next();
        if next.is_some() || !window.extend(number)? {
            return Ok(next);
        }
    }
}

fn take(window: &mut Text<'_>, token: char, number: usize) -> Result<bool, Error> {
    let is_next = next_token(window, number)? == Some(token);
    if is_next {
        window.consume(token.len_utf8());
    }
    Ok(is_next)
}

/// The length of the object that `text` starts with, if it ends there.
fn object_length(text: &str) -> Option<usize> {
    let mut depth = 0_usize;
    let mut in_string = false;
    let mut bytes = text.bytes().enumerate();
    while let Some((at, byte)) = bytes.next() {
        match byte {
            b'"' => in_string = !in_string,
            b'\\' if in_string => _ = bytes.next(),
            b'{' if !in_string => depth += 1,
            b'}' if !in_string && depth == 1 => return Some(at + 1),
            b'}' if !in_string => depth -= 1,
            _ => {}
        }
    }
    None
}
