//! How a column writes numbers and dates, as far as its cells with only one meaning show it.

use ocfl_ext_core::date::{DateOrder, IsoDate};
use ocfl_ext_tables::DecimalMark;

/// Which of two ways a column's cells show.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Seen<T> {
    #[default]
    Neither,
    Only(T),
    Both,
}

impl<T: PartialEq> Seen<T> {
    fn add(&mut self, way: T) {
        match self {
            Self::Neither => *self = Self::Only(way),
            Self::Only(known) if *known != way => *self = Self::Both,
            _ => {}
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Conventions {
    pub decimal_mark: Seen<DecimalMark>,
    /// For each of [`DATE_SEPARATORS`], since `12/31/2030` says nothing about `03.04.2030`.
    date_orders: [Seen<DateOrder>; 3],
}

const DATE_SEPARATORS: [char; 3] = ['/', '.', '-'];

/// Which of them follows the first number.
fn date_separator(text: &str) -> Option<usize> {
    let rest = text.trim().trim_start_matches(|c: char| c.is_ascii_digit());
    DATE_SEPARATORS
        .iter()
        .position(|separator| rest.starts_with(*separator))
}

impl Conventions {
    /// The one order of the column's dates that are written like `text`.
    pub fn date_order(&self, text: &str) -> Option<DateOrder> {
        match self.date_orders[date_separator(text)?] {
            Seen::Only(order) => Some(order),
            Seen::Neither | Seen::Both => None,
        }
    }

    pub(super) fn observe(&mut self, text: &str) {
        let text = text.trim().trim_start_matches(['+', '-']);
        let digits = text.bytes().take_while(u8::is_ascii_digit).count();
        if digits == 0 || digits == text.len() || text.len() > 40 {
            return;
        }
        if text.contains(['.', ',']) {
            match [DecimalMark::Point, DecimalMark::Comma].map(|mark| mark.read(text)) {
                [Some(_), None] => self.decimal_mark.add(DecimalMark::Point),
                [None, Some(_)] => self.decimal_mark.add(DecimalMark::Comma),
                _ => {}
            }
        }
        if digits <= 2
            && let Some(separator) = date_separator(text)
        {
            let is_date = |order| IsoDate::from_typed(text, Some(order)).is_ok();
            match [DateOrder::DayFirst, DateOrder::MonthFirst].map(is_date) {
                [true, false] => self.date_orders[separator].add(DateOrder::DayFirst),
                [false, true] => self.date_orders[separator].add(DateOrder::MonthFirst),
                _ => {}
            }
        }
    }
}

/// The number that `text` is if its point separates thousands, as that of `1.500` may.
pub(crate) fn with_point_as_grouping(text: &str) -> Option<String> {
    if !text.contains('.') {
        return None;
    }
    DecimalMark::Comma.read(text)
}
