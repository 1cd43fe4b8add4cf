//! The date reader.

use ocfl_ext_core::date::{DateError, DateOrder, IsoDate};

fn typed(text: &str) -> Result<String, DateError> {
    IsoDate::from_typed(text, None).map(|date| date.to_string())
}

#[test]
fn each_way_in_reads_all_that_the_one_before_it_does() {
    // The text, what it means, and how many of the three readers take it.
    for (text, meant, readers) in [
        ("2020-10-01", "2020-10-01", 3),
        ("2020-10-01Z", "2020-10-01Z", 3),
        ("2020-10-01+02:00", "2020-10-01+02:00", 3),
        ("-0044-03-15", "-0044-03-15", 3),
        ("2020-12-31T24:00:00", "2021-01-01T00:00:00", 3),
        ("2020-10-01T09:30", "2020-10-01T09:30:00", 3),
        ("2020-10-01T09-30-05-05:30", "2020-10-01T09:30:05-05:30", 3),
        (
            "2020-10-01T09:30:05.1234567891Z",
            "2020-10-01T09:30:05.123456789Z",
            3,
        ),
        ("9999-12-31T23:59:59Z", "9999-12-31T23:59:59Z", 3),
        ("20301001", "2030-10-01", 2),
        ("20301001T093000Z", "2030-10-01T09:30:00Z", 2),
        ("2030-10-01 09:30:00 +0200", "2030-10-01T09:30:00+02:00", 2),
        (
            "2030-10-01T09:30:00+02:00[Europe/Amsterdam]",
            "2030-10-01T09:30:00+02:00",
            2,
        ),
        (" 2031-03-04\n", "2031-03-04", 1),
        ("2031\u{2013}03\u{2013}04", "2031-03-04", 1),
        ("2031/3/4", "2031-03-04", 1),
        ("4\u{a0}March 2031", "2031-03-04", 1),
        ("Sept. 4th, 2031", "2031-09-04", 1),
        ("04-MAR-2031 9:05", "2031-03-04T09:05:00", 1),
        ("31-12-2031", "2031-12-31", 1),
        ("12/31/2031", "2031-12-31", 1),
        ("4.4.2031", "2031-04-04", 1),
    ] {
        let readings = [
            IsoDate::from_typed(text, None).ok(),
            text.parse().ok(),
            IsoDate::from_standard(text),
        ];
        for (index, reading) in readings.into_iter().enumerate() {
            let expected = (index < readers).then(|| meant.to_owned());
            assert_eq!(reading.map(|date| date.to_string()), expected, "{text}");
        }
    }
}

#[test]
fn what_is_no_date_is_told_from_what_is_impossible_or_ambiguous() {
    for text in [
        "",
        "banana",
        "March 2020",
        "2031",
        "4 Mar 31",
        "45838",
        "04032031",
        "today+1",
        "nowhere",
        "today+99999y",
        "1.2.3",
        "4 March 2031 or later",
        "4 March 2031 9:30 pm",
        "2020-10-01T",
    ] {
        assert!(matches!(typed(text), Err(DateError::NotADate(_))), "{text}");
    }
    for text in ["2031-02-29", "31-04-2031", "13/13/2031", "4 May 2031 24:01"] {
        assert!(
            matches!(typed(text), Err(DateError::Impossible(_))),
            "{text}"
        );
    }
    assert_eq!(
        typed("04-03-2031").unwrap_err().to_string(),
        "\"04-03-2031\" is ambiguous: it may be 2031-03-04 or 2031-04-03"
    );
}

#[test]
fn an_order_settles_a_date_and_is_never_overruled() {
    let read = |text, order| IsoDate::from_typed(text, Some(order)).map(|date| date.to_string());
    assert_eq!(
        read("04-03-2031", DateOrder::DayFirst).unwrap(),
        "2031-03-04"
    );
    assert_eq!(
        read("04-03-2031", DateOrder::MonthFirst).unwrap(),
        "2031-04-03"
    );
    assert_eq!(
        read("2031/03/04", DateOrder::DayFirst).unwrap(),
        "2031-03-04"
    );
    let overruled = read("31-12-2031", DateOrder::MonthFirst);
    assert!(matches!(overruled, Err(DateError::WrongOrder(..))));
}

#[test]
fn relative_dates_lie_in_the_order_of_their_distances() {
    let texts = [
        "today-1y",
        "today-2m",
        "today-30d",
        "Today",
        "now + 1w",
        "today+1y",
    ];
    let dates = texts.map(|text| IsoDate::from_typed(text, None).unwrap());
    for pair in dates.windows(2) {
        assert!(pair[0].compare(pair[1]).is_lt(), "{pair:?}");
    }
    assert!(dates[4].has_time() && !dates[5].has_time());
    assert_eq!(dates[5].year() - dates[0].year(), 2);
}

#[test]
fn times_compare_in_utc_and_a_day_equals_every_time_on_it() {
    let compare = |left: &str, right: &str| {
        let left: IsoDate = left.parse().unwrap();
        left.compare(right.parse().unwrap())
    };
    assert!(compare("2020-10-01T01:00:00+02:00", "2020-09-30T23:00:00").is_eq());
    assert!(compare("2020-10-01+02:00", "2020-10-01T23:59:59").is_eq());
    assert!(compare("2020-10-01T24:00:00", "2020-10-01T23:59:59").is_gt());
    assert!(compare("9999-12-31T24:00:00-05:00", "9999-12-30").is_gt());
}
