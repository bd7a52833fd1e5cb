//! Commands that are printed for the user to run next. Each must work when it is pasted into a shell.

use std::fmt;
use std::path::Path;

use super::interpreter::Interpreter;

/// A command line of this program.
#[derive(Clone)]
pub(crate) struct Hint(String);

impl Hint {
    pub(crate) fn new(subcommand: &str) -> Self {
        Self(format!("{} {subcommand}", program()))
    }

    pub(crate) fn on(subcommand: &str, folder: &Path) -> Self {
        Self::new(subcommand).with([as_argument(folder)])
    }

    pub(crate) fn with(self, words: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        Self(words.into_iter().fold(self.0, |line, word| format!("{line} {}", quoted_word(word.as_ref()))))
    }
}

impl fmt::Display for Hint {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

/// A program that was called by a relative path, as `cargo run` calls it, is not on the user's PATH. Nor may
/// a user's own program be, and `dissent` would lack its algorithms.
fn program() -> String {
    if let Some(interpreter) = Interpreter::current() {
        return interpreter.typed.iter().map(|word| quoted_word(word)).collect::<Vec<_>>().join(" ");
    }
    let called = std::env::args_os().next().map(std::path::PathBuf::from);
    called
        .filter(|path| path.is_relative() || !path.ends_with("dissent"))
        .map_or("dissent".to_owned(), |path| quoted(&path))
}

/// The path, with `./` in front if it would otherwise look like a flag.
pub(crate) fn as_argument(path: &Path) -> String {
    let text = path.to_string_lossy();
    if text.starts_with('-') { format!("./{text}") } else { text.into_owned() }
}

/// A path, ready to be pasted into a shell.
pub(crate) fn quoted(path: &Path) -> String {
    quoted_word(&as_argument(path))
}

pub(crate) fn quoted_word(word: &str) -> String {
    // Only a NUL cannot be quoted, and no argument holds one.
    shlex::try_quote(word).unwrap_or_default().into_owned()
}
