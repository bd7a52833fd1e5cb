//! From bytes to text.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::{Saving, binary};
use crate::error::{Cause, Fault, Result, line_of};
use crate::wording::excerpt;

pub const ENCODING_NAMES: &str =
    "must name an encoding, such as utf-8, windows-1250, iso-8859-2, windows-1251, gbk, big5, shift_jis or euc-kr";

/// Takes the names of the web, and Python's.
pub fn encoding_named(name: &str) -> Option<&'static Encoding> {
    let name = name.trim().to_lowercase();
    let usual = match name.as_str() {
        "utf-8-sig" | "utf_8_sig" => "utf-8",
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        "mac_roman" | "macroman" => "macintosh",
        name => name,
    };
    let spellings = [usual.to_owned(), usual.replace('_', "-"), usual.replace(['_', '-'], "")];
    spellings.iter().find_map(|spelling| Encoding::for_label_no_replacement(spelling.as_bytes()))
}

/// A byte-order mark decides, or else the experiment's key, or else XML's declaration. With none of these the text is
/// UTF-8 if it can be, and otherwise Windows-1252.
pub(super) fn decode(bytes: Vec<u8>, saving: &Saving, notes: &mut Vec<Fault>) -> Result<String> {
    if let Some(refusal) = binary::refusal(&bytes) {
        return Err(refusal);
    }
    let key = format!("`{}.encoding`", saving.table);
    let marked = Encoding::for_bom(&bytes).map(|(encoding, _)| encoding).or_else(|| unmarked_utf16(&bytes));
    let stated = saving.encoding.and_then(encoding_named);
    let declared = if marked.or(stated).is_none() { declared_in_xml(&bytes, &key)? } else { None };
    let Some(encoding) = marked.or(stated).or(declared) else {
        return tidy(String::from_utf8(bytes).unwrap_or_else(|error| {
            let text = WINDOWS_1252.decode_without_bom_handling(error.as_bytes()).0.into_owned();
            notes.extend(odd_guess(&text, &key));
            text
        }));
    };
    let name = encoding.name();
    let Some(text) = encoding.decode_without_bom_handling_and_without_replacement(&bytes) else {
        match marked {
            Some(_) => bail!("is damaged, or mixes encodings; save it again as UTF-8"),
            None => bail!("is not valid {name}; set {key} to the encoding that it has, or save it again as UTF-8"),
        }
    };
    if marked.is_none() && encoding != UTF_8 && !bytes.is_ascii() && str::from_utf8(&bytes).is_ok() {
        notes.push(fault!("is read as {name}, but looks like UTF-8; if it is, set {key} to \"utf-8\""));
    }
    tidy(text.into_owned())
}

fn tidy(mut text: String) -> Result<String> {
    // Files that were concatenated, or saved twice, have byte-order marks after the start too.
    if text.contains('\u{feff}') {
        text = text.replace('\u{feff}', "");
    }
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    // A program in C may write a string with its terminator, as BRITE does.
    if text.contains('\0') {
        text = text.replace("\0\n", "\n");
    }
    if text.contains('\0') { Err(Cause::NotText.into()) } else { Ok(text) }
}

/// In UTF-16, every other byte of Latin text is zero.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    match bytes {
        [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// UTF-8 is left to be found, since editors keep that declaration whatever they save a file as.
fn declared_in_xml(bytes: &[u8], key: &str) -> Result<Option<&'static Encoding>> {
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(256)]);
    let declaration = start.trim_start().strip_prefix("<?xml").and_then(|rest| rest.split_once("?>"));
    let name = declaration.and_then(|(within, _)| within.split_once("encoding")?.1.split(['"', '\'']).nth(1));
    let Some(name) = name.filter(|_| !bytes.is_ascii()) else { return Ok(None) };
    let unknown = || fault!("declares the unknown encoding `{}`; set {key}, or save it as UTF-8", excerpt(name));
    Ok(Some(encoding_named(name).ok_or_else(unknown)?.output_encoding()).filter(|&encoding| encoding != UTF_8))
}

/// A note on the first word that no language of Windows-1252 would have.
fn odd_guess(text: &str, key: &str) -> Option<Fault> {
    let ends_a_word = |letter: char| letter.is_ascii() && !letter.is_ascii_alphabetic();
    let word = text.split(ends_a_word).find(|word| !word.is_ascii() && is_odd(word))?;
    Some(fault!(
        line_of(text, word),
        "is not UTF-8, so Windows-1252 is a guess, and it gives `{}`; if that is wrong, set {key}, as in \"gbk\" or \
         \"iso-8859-2\"",
        excerpt(word)
    ))
}

fn is_odd(word: &str) -> bool {
    let is_punctuation = |letter: &char| "\u{a0}’‘“”„«»–—…·°€´".contains(*letter);
    let word = word.trim_start_matches(['¿', '¡']).trim_end_matches(['²', '³', '®', '™']);
    let letters: Vec<_> = word.chars().filter(|letter| !is_punctuation(letter)).collect();
    let is_foreign = |run: &[char]| !run.iter().any(char::is_ascii);
    let has_symbol = letters.iter().any(|letter| !letter.is_alphabetic());
    let has_late_capital =
        letters.windows(2).any(|pair| pair[0].is_lowercase() && pair[1].is_uppercase() && !pair[1].is_ascii());
    letters.len() > 1 && (has_symbol || has_late_capital || is_foreign(&letters) || letters.windows(3).any(is_foreign))
}

#[cfg(test)]
mod tests {
    use encoding_rs::{BIG5, GBK, ISO_8859_2, SHIFT_JIS, UTF_8, WINDOWS_1251};

    use super::*;

    #[test]
    fn western_words_are_not_odd_and_those_of_other_encodings_are() {
        for word in ["Zürich", "größe", "São", "ação", "été", "Århus", "L’Haÿ", "m²", "°C", "µg", "à", "€"]
        {
            assert!(!is_odd(word), "{word}");
        }
        for (encoding, word) in [
            (GBK, "东村"),
            (GBK, "甲"),
            (BIG5, "台北"),
            (SHIFT_JIS, "東京"),
            (WINDOWS_1251, "Омск"),
            (ISO_8859_2, "Płock"),
            (UTF_8, "Zürich"),
        ] {
            let bytes = encoding.encode(word).0;
            assert!(odd_guess(&WINDOWS_1252.decode_without_bom_handling(&bytes).0, "").is_some(), "{word}");
        }
    }
}
