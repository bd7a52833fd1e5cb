//! Labels, groups and categories that are probably one value, misspelt.

use std::collections::BTreeMap;

use super::value::{Value, is_yes_or_no};
use crate::error::{Fault, Place};
use crate::table::Cell;
use crate::text::normalize_name;
use crate::wording::excerpt;

/// Comparison is quadratic, so at most this many distinct values are kept, each truncated.
const MAX_VALUES: usize = 1000;
const MAX_NOTES: usize = 5;
/// Shorter words often differ by one letter and mean different things.
const SHORTEST_WORD: usize = 4;
/// A typo must be at least this many times rarer than the right spelling.
const RARITY: usize = 3;

/// The texts of one column.
#[derive(Default)]
pub(super) struct Spellings {
    texts: BTreeMap<Value, Spelling>,
    /// How many rows hold a number or a truth value instead.
    numbers: usize,
    /// A text that differs from the first of its value in letter case.
    other_case: Option<(Place, String)>,
}

struct Spelling {
    written: String,
    /// Without case, spacing, or punctuation at its end.
    folded: String,
    first: (usize, Place),
    rows: usize,
}

impl Spellings {
    pub(super) fn add(&mut self, value: &Value, cell: &Cell, place: Place) {
        let cell = cell.spelling();
        if value.number().is_some() || cell.is_empty() {
            self.numbers += 1;
        } else if let Some(spelling) = self.texts.get_mut(value) {
            spelling.rows += 1;
            if self.other_case.is_none()
                && !cell.starts_with(spelling.written.trim_end_matches('…'))
                && !is_yes_or_no(cell)
            {
                self.other_case = Some((place, excerpt(cell)));
            }
        } else if self.texts.len() < MAX_VALUES {
            let written = excerpt(cell);
            let folded = normalize_name(written.trim_end_matches(['.', ',', ';', ':', '!', '?', '\'', '"']));
            self.texts.insert(value.clone(), Spelling { written, folded, first: (self.texts.len(), place), rows: 1 });
        }
    }

    /// `place` names the column.
    pub(super) fn notes(&self, place: &str) -> Vec<Fault> {
        let mut spellings: Vec<_> = self.texts.values().collect();
        spellings.sort_by_key(|spelling| (std::cmp::Reverse(spelling.rows), spelling.first.0));
        let is_numeric = RARITY * spellings.iter().map(|spelling| spelling.rows).sum::<usize>() <= self.numbers;
        let note = |(index, rare): (usize, &&Spelling)| {
            let cause = if is_numeric {
                "is text among numbers, and counts as a value of its own; correct it if it is a slip".to_owned()
            } else {
                let usual = &spellings[..index].iter().find(|usual| rare.is_like(usual))?.written;
                format!("is like `{usual}`, but counts as another value; if they are one, spell them alike")
            };
            Some(fault!(rare.first.1, "`{}` in {place} {cause}", rare.written))
        };
        let merged = self.other_case.iter().map(|(at, cell)| {
            let note = "counts as one with a value that is spelt alike, whatever its letter case";
            fault!(*at, "`{cell}` in {place} {note}; if they are two, set `data.as_written = true`")
        });
        spellings.iter().enumerate().filter_map(note).take(MAX_NOTES).chain(merged).collect()
    }
}

impl Spelling {
    fn is_like(&self, usual: &Self) -> bool {
        self.folded == usual.folded || (RARITY * self.rows <= usual.rows && is_typo(&self.written, &usual.written))
    }
}

/// Whether one word differs, by one letter. `site 1` and `site 2` are two places, and so are `ward a` and `ward b`.
fn is_typo(text: &str, other: &str) -> bool {
    let words = |text: &str| text.split([' ', '_', '-']).map(str::to_lowercase).collect::<Vec<_>>();
    let [ours, theirs] = [text, other].map(words);
    let differing: Vec<_> = ours.iter().zip(&theirs).filter(|(ours, theirs)| ours != theirs).collect();
    let [(word, usual)] = differing[..] else { return false };
    ours.len() == theirs.len()
        && usual.chars().count() >= SHORTEST_WORD
        && usual.chars().all(char::is_alphabetic)
        && strsim::osa_distance(word, usual) == 1
}
