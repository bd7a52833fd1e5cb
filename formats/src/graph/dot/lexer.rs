//! The tokens of Graphviz's DOT language.

use std::borrow::Cow;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token<'a> {
    /// It may be a keyword.
    Bare(&'a str),
    Quoted(Cow<'a, str>),
    Html(&'a str),
    Edge {
        is_directed: bool,
    },
    Mark(char),
    /// Also where a quote or a comment is never closed.
    End,
}

impl Token<'_> {
    pub(super) fn is(&self, keyword: &str) -> bool {
        matches!(self, Self::Bare(word) if word.eq_ignore_ascii_case(keyword))
    }
}

/// A lexer with one token of lookahead, in `token`.
pub(super) struct Lexer<'a> {
    text: &'a str,
    rest: &'a str,
    pub(super) token: Token<'a>,
    pub(super) offset: usize,
}

impl<'a> Lexer<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        let mut lexer = Self { text, rest: text, token: Token::End, offset: 0 };
        lexer.advance();
        lexer
    }

    /// Moves to the next token, and returns the previous one.
    pub(super) fn advance(&mut self) -> Token<'a> {
        self.skip_comments();
        self.offset = self.text.len() - self.rest.len();
        let (token, length) = scan(self.rest).unwrap_or((Token::End, self.rest.len()));
        self.rest = &self.rest[length..];
        std::mem::replace(&mut self.token, token)
    }

    pub(super) fn eat(&mut self, mark: char) -> bool {
        self.token == Token::Mark(mark) && self.advance() != Token::End
    }

    fn skip_comments(&mut self) {
        loop {
            self.rest = self.rest.trim_start();
            let comments = [("/*", "*/"), ("//", "\n"), ("#", "\n")];
            let Some((inside, end)) =
                comments.iter().find_map(|(start, end)| Some((self.rest.strip_prefix(start)?, end)))
            else {
                return;
            };
            self.rest = inside.split_once(end).map_or("", |(_, after)| after);
        }
    }
}

fn scan(text: &str) -> Option<(Token<'_>, usize)> {
    let bare = |from: usize, is_part: fn(char) -> bool| {
        let length = text[from..].find(|letter| !is_part(letter)).map_or(text.len(), |length| from + length);
        (Token::Bare(&text[..length]), length)
    };
    Some(match text.as_bytes() {
        [b'-', second @ (b'-' | b'>'), ..] => (Token::Edge { is_directed: *second == b'>' }, 2),
        [b'"', ..] => {
            let mut is_escaped = false;
            let end = 1 + text[1..].find(|letter| {
                let was_escaped = std::mem::replace(&mut is_escaped, false);
                is_escaped = letter == '\\' && !was_escaped;
                letter == '"' && !was_escaped
            })?;
            let inside = &text[1..end];
            let unescaped = || inside.replace("\\\n", "").replace("\\\"", "\"").into();
            (Token::Quoted(if inside.contains('\\') { unescaped() } else { inside.into() }), end + 1)
        }
        [b'<', ..] => {
            let mut depth = 0;
            let end = text.find(|letter| {
                depth += i64::from(letter == '<') - i64::from(letter == '>');
                depth == 0
            })?;
            (Token::Html(&text[1..end]), end + 1)
        }
        // Graphviz would read `10.0.0.1` or `3rd` as several nodes, with a warning. Nobody means that.
        [b'-' | b'.' | b'0'..=b'9', ..] => bare(1, |letter| letter.is_alphanumeric() || "._".contains(letter)),
        [b'a'..=b'z' | b'A'..=b'Z' | b'_' | 0x80.., ..] => bare(0, |letter| {
            letter.is_ascii_alphanumeric() || letter == '_' || !(letter.is_ascii() || letter.is_whitespace())
        }),
        [mark, ..] => (Token::Mark(char::from(*mark)), 1),
        [] => return None,
    })
}
