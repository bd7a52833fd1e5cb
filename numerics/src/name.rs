//! The names that users give their schemes, objectives and kinds of message.

use std::collections::BTreeSet;
use std::fmt;
use std::sync::{Mutex, PoisonError};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

const LONGEST: usize = 40;

/// A short name that is safe as it stands in a path, a CSV cell and a command line.
///
/// Each text is stored once for the life of the process, so a name is as cheap to copy as a pointer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Name(&'static String);

impl Name {
    /// What a valid name looks like, for messages.
    pub const RULE: &str = "1 to 40 small letters, digits, dashes and underscores, beginning with a letter";

    /// Gives nothing unless the text follows [`RULE`](Self::RULE).
    pub fn new(text: &str) -> Option<Self> {
        static STORED: Mutex<BTreeSet<&'static String>> = Mutex::new(BTreeSet::new());
        let is_allowed = |letter: char| matches!(letter, 'a'..='z' | '0'..='9' | '-' | '_');
        let begins_well = text.starts_with(|letter: char| letter.is_ascii_lowercase());
        if text.len() > LONGEST || !begins_well || !text.chars().all(is_allowed) {
            return None;
        }
        let text = text.to_owned();
        let mut stored = STORED.lock().unwrap_or_else(PoisonError::into_inner);
        let name = stored.get(&text).copied().unwrap_or_else(|| Box::leak(Box::new(text)));
        stored.insert(name);
        Some(Self(name))
    }

    /// The text of the name.
    pub fn as_str(self) -> &'static str {
        self.0
    }
}

impl fmt::Display for Name {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(self.0)
    }
}

impl Serialize for Name {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.0)
    }
}

impl<'de> Deserialize<'de> for Name {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        Self::new(&text).ok_or_else(|| de::Error::invalid_value(de::Unexpected::Str(&text), &Self::RULE))
    }
}

#[cfg(test)]
mod tests {
    use super::Name;

    #[test]
    fn a_name_needs_no_quoting_anywhere() {
        assert_eq!(Name::new("push-sum_2").map(Name::as_str), Some("push-sum_2"));
        for text in ["", "Up", "-x", "2x", "a,b", "a b", "../a", "=1", "é", &"a".repeat(41)] {
            assert_eq!(Name::new(text), None, "{text}");
        }
    }
}
