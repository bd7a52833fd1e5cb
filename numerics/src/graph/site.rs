//! What to call an agent.

use std::fmt;

/// An agent, with the name that its node has in the graph's file. It is shown as `agent 8 (Houston)`.
#[derive(Clone, Copy)]
pub struct Site<'a> {
    pub id: usize,
    /// It is empty where the nodes have no names.
    pub name: &'a str,
}

impl<'a> Site<'a> {
    /// `names` goes by id, and may be empty.
    pub fn among(names: &'a [String], id: usize) -> Self {
        Self { id, name: names.get(id).map_or("", String::as_str) }
    }

    /// Whether its name says more than its id.
    pub fn is_named(self) -> bool {
        !self.name.is_empty() && self.name != self.id.to_string()
    }

    /// Its name, or else its id.
    pub fn name_or_id(self) -> String {
        if self.name.is_empty() { self.id.to_string() } else { self.name.to_owned() }
    }

    /// Puts its name into a message that knows it only as `agent 8`.
    pub fn named_in(self, message: &impl fmt::Display) -> String {
        message.to_string().replacen(&format!("agent {} ", self.id), &format!("{self} "), 1)
    }
}

impl fmt::Display for Site<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "agent {}", self.id)?;
        if self.is_named() { write!(formatter, " ({})", self.name) } else { Ok(()) }
    }
}
