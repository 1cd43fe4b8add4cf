//! Patterns mean what they mean in Ruby. The verdicts are those of `Regexp#match?` in Ruby 3.1.

use houndstooth_m3::{Parsed, Profile};
use regex::Regex;
use serde_json::json;

fn parse(patterns: &[&str]) -> Parsed {
    let entry = |(number, pattern)| json!({"name": format!("p{number}"), "validations": {"match_regex": pattern}});
    let properties: Vec<_> = patterns.iter().enumerate().map(entry).collect();
    let profile = json!({"m3_version": "1.0", "properties": properties});
    Profile::parse(profile.to_string().as_bytes())
}

fn codes(parsed: &Parsed) -> Vec<&str> {
    parsed
        .problems
        .iter()
        .map(|problem| problem.code.id)
        .collect()
}

/// A pattern, a value in which it is found, and one in which it is not.
const VERDICTS: &[[&str; 3]] = &[
    [r"\A[[:alpha:]]+\z", "café", "a1"],
    [r"\A[[:^digit:][:punct:]]\z", "$", "٣"],
    [r"\p{Punct}", "!", "$"],
    [r"\p{^Alpha}\P{Lu}", "1a", "1A"],
    [r"\<a\>", "<a>", "a"],
    [r"(?m)a.b", "a\nb", "ab"],
    [r"a.b", "a\rb", "a\nb"],
    [r"\A\h\H", "fg", "ff"],
    [r"a\Z", "a\n", "a\n\n"],
    [r"\Aa{,3}\z", "", "aaaa"],
    [r"a{,}{x}", "a{,}{x}", "aa"],
    [r"\Aa{2}?\z", "", "a"],
    [r"\Aa{1,2}?\z", "a", ""],
    [r"\Aa{2}+\z", "aaaa", "aaa"],
    [r"\d", "3", "٣"],
    [r"\A\w\z", "_", "é"],
    [r"\s", "\u{b}", "\u{a0}"],
    [r"\bé", " é", "aé"],
    [r"^b$", "a\nb\nc", "ab"],
    [r"^a|b$", "xb", "xa"],
    [r"^[0-9]*$", "", "a\n"],
    [r"(?i)^[a-z]*$", "Ab", "1\n"],
    [r"a(?i)b|c", "aC", "c"],
    [r"(?i:a(?-i:b))", "Ab", "AB"],
    ["(?x) a [ ] b # c\n d", "a bd", "abd"],
    [r"(?<n>a)(?#remark)(?'m'b)", "ab", "a"],
    [r"[]a]", "]", "b"],
    [r"[a-z&&[^aeiou]]", "b", "e"],
    [r"[+--~~]", ",", "."],
    [r"[\b\W]", "\u{8}", "a"],
    [r"\x41[\101]\u00e9\u{3bb}\e", "AAéλ\u{1b}", "AA"],
    [r"a\Rb", "a\r\nb", "a b"],
    [r"a\\z", r"a\z", "a"],
];

#[test]
fn a_pattern_and_its_whole_value_form_judge_as_ruby_does() {
    for [pattern, found, not_found] in VERDICTS {
        let parsed = parse(&[pattern]);
        assert_eq!(parsed.problems, [], "{pattern}");
        let profile = parsed.profile.unwrap();
        let property = profile.properties().next().unwrap();
        assert_eq!(property.match_regex(), Some(*pattern));
        let whole = property.whole_value_regex().unwrap();
        let whole = Regex::new(&format!(r"\A(?:{whole})\z")).unwrap();
        for (value, is_found) in [(found, true), (not_found, false)] {
            let passes = property.check(Some(&json!(value))).is_empty();
            assert_eq!(
                [passes, whole.is_match(value)],
                [is_found; 2],
                "{pattern} on {value:?}"
            );
        }
    }
}

#[test]
fn only_a_pattern_that_ruby_refuses_too_is_an_error() {
    let deep = "(".repeat(4000) + &")".repeat(4000);
    let long = "a".repeat(10_001);
    let not_run = [
        "(?=a)",
        "(?<!a)b",
        r"(a)\1",
        "(?>a)",
        "a++",
        r"\p{Nonesuch}",
        "a{99999999}",
        &deep,
        &long,
    ];
    let doubtful = [
        r"\pL",
        "(?s).",
        r"\x{41}",
        "(?i)ß",
        r"(?i)\P{Lu}",
        r"a\Z\n",
        r"\n^",
    ];
    let malformed = ["[a", "(a", "a)", "*a", "[z-a]", "a\\"];
    for (code, patterns) in [
        ("M016", &not_run[..]),
        ("M017", &doubtful),
        ("M006", &malformed),
    ] {
        for pattern in patterns {
            let parsed = parse(&[pattern]);
            assert_eq!(codes(&parsed), [code], "{pattern:.20}");
            assert_eq!(parsed.profile.is_none(), code == "M006");
        }
    }
}

#[test]
fn patterns_over_the_limit_leave_the_others_checked() {
    let large: Vec<_> = (20..29)
        .map(|count| format!("[[:alpha:]]{{{count}}}"))
        .collect();
    let mut patterns: Vec<_> = large.iter().map(String::as_str).collect();
    patterns.push("small");
    let parsed = parse(&patterns);
    assert_eq!(codes(&parsed), ["M016"]);
    let profile = parsed.profile.unwrap();
    let unchecked = profile
        .properties()
        .filter(|property| property.check(Some(&json!("1"))).is_empty());
    assert_eq!(
        Vec::from_iter(unchecked.map(|property| &property.name)),
        ["p8"]
    );
}
