//! The error of something that agents and the coordinator try again.

#[derive(Debug, PartialEq)]
pub enum AttemptError<E> {
    /// Another attempt may work. The text names the cause.
    Transient(String),
    /// No attempt will work.
    Fatal(E),
}

impl<E> From<E> for AttemptError<E> {
    fn from(error: E) -> Self {
        Self::Fatal(error)
    }
}
