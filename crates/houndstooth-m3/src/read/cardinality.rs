//! How many values a property has, which Houndstooth and Hyrax say in different keys.

use super::Reader;
use super::property::Role;
use crate::yaml::Node;
use crate::{Cardinality, codes};

const UNLIMITED: u64 = u64::MAX;

impl Reader {
    pub(super) fn cardinality(&mut self, name: &str, property: &Node, role: Role) -> Cardinality {
        let bounds = property.get("cardinality");
        let mut minimum = 0;
        let mut stated_maximum = None;
        if let Some(bounds) = bounds {
            self.map(bounds, "cardinality", &["minimum", "maximum"]);
            minimum = self.bound(bounds, "minimum").unwrap_or(0);
            stated_maximum = self.bound(bounds, "maximum");
        }
        if role != Role::Plain && self.flag(property, "required") == Some(true) {
            minimum = minimum.max(1);
        }
        let repeats_in_hyrax = self.repeats_in_hyrax(property, role);
        let maximum = match (stated_maximum, repeats_in_hyrax) {
            _ if self.flag(property, "multi_value") == Some(false) => 1,
            (Some(maximum), _) => maximum,
            (None, Some(false)) => 1,
            (None, _) => UNLIMITED,
        };
        let cardinality = Cardinality::closest_to(minimum, maximum);

        let node = bounds.unwrap_or(property);
        if minimum > 1 || stated_maximum.is_some_and(|maximum| maximum != 1) {
            self.report(&codes::CARDINALITY, node, rounded(name, cardinality));
        }
        if repeats_in_hyrax.is_some_and(|repeats| repeats != cardinality.is_repeatable()) {
            self.report(&codes::READERS_DISAGREE, node, disputed(name, cardinality));
        }
        cardinality
    }

    /// `None` if the property has none of Hyrax's keys for this.
    fn repeats_in_hyrax(&mut self, property: &Node, role: Role) -> Option<bool> {
        if role == Role::Member {
            let form = property.get("form");
            return Some(form.and_then(|form| self.flag(form, "multiple")) == Some(true));
        }
        match self.field(property, "data_type") {
            Some("array") => Some(true),
            Some("string") => Some(false),
            _ => self.flag(property, "multi_value"),
        }
    }

    fn bound(&mut self, cardinality: &Node, key: &str) -> Option<u64> {
        let node = cardinality.get(key)?;
        let number = node.text().and_then(|text| text.parse().ok());
        if number.is_none() {
            self.invalid(node, key, "a whole number, 0 or more");
        }
        number
    }
}

fn rounded(name: &str, cardinality: Cardinality) -> String {
    format!(
        "the cardinality of \"{name:.200}\" is not one of the four, and is read as {cardinality}"
    )
}

fn disputed(name: &str, cardinality: Cardinality) -> String {
    let in_hyrax = if cardinality.is_repeatable() {
        "one value"
    } else {
        "a list"
    };
    format!(
        "readers disagree on \"{name:.200}\": it is read as {cardinality}, but Hyrax stores {in_hyrax}"
    )
}
