//! From bytes to text.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use quick_xml::events::Event;

use super::{MIB, Saving};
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

/// A byte-order mark decides, or else the experiment's key, or else XML's declaration, or else the detector.
pub(super) fn decode(bytes: Vec<u8>, saving: &Saving, notes: &mut Vec<Fault>) -> Result<String> {
    let key = format!("`{}.encoding`", saving.table);
    let marked = match bytes[..] {
        [1..=255, 0, 1..=255, 0, ..] if saving.as_released => Some(UTF_16LE),
        [0, 1..=255, 0, 1..=255, ..] if saving.as_released => Some(UTF_16BE),
        _ => Encoding::for_bom(&bytes).map(|(encoding, _)| encoding),
    };
    let known = marked.or(saving.encoding.and_then(encoding_named)).or_else(|| declared_in_xml(&bytes));
    let is_utf8 = str::from_utf8(&bytes).is_ok();
    if is_utf8 && known.is_none_or(|encoding| encoding == UTF_8) {
        return tidy(String::from_utf8(bytes).unwrap_or_default());
    }
    let encoding = known.or(saving.as_released.then_some(WINDOWS_1252)).unwrap_or_else(|| {
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        let start = Encoding::ascii_valid_up_to(&bytes).saturating_sub(2);
        detector.feed(&bytes[start..bytes.len().min(start + MIB as usize)], false);
        detector.guess(None, Utf8Detection::Deny)
    });
    let name = encoding.name();
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes);
    let remedy = format!("set {key} to the encoding that it has, or save it again as UTF-8");
    let text = tidy(text.ok_or_else(|| fault!("is not valid {name}; {remedy}"))?.into_owned())?;
    if let Some(word) = text.split([' ', '\n', '\t', ',', ';', '"']).find(|word| !word.is_ascii()) {
        let guess = format!("is not UTF-8, so {name} is a guess, and it gives `{}`", excerpt(word));
        notes.extend(known.is_none().then(|| fault!(line_of(&text, word), "{guess}; if that is wrong, {remedy}")));
        let is_doubtful = marked.is_none() && is_utf8;
        notes.extend(is_doubtful.then(|| fault!("is read as {name}, but looks like UTF-8; if it is, remove {key}")));
    }
    Ok(text)
}

fn tidy(mut text: String) -> Result<String> {
    // Files that were joined have byte-order marks within. A program in C may write a string with its terminator.
    for (old, new) in [("\u{feff}", ""), ("\r\n", "\n"), ("\r", "\n"), ("\0\n", "\n")] {
        if text.contains(old) {
            text = text.replace(old, new);
        }
    }
    if text.contains('\0') { Err(Cause::NotText.into()) } else { Ok(text) }
}

/// UTF-8 is left to be found, since editors keep that declaration whatever they save a file as.
fn declared_in_xml(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = bytes[..bytes.len().min(256)].split_inclusive(|&byte| byte == b'>').next()?.trim_ascii();
    let Ok(Event::Decl(declaration)) = quick_xml::Reader::from_reader(start).read_event() else { return None };
    Some(encoding_named(&declaration.encoding()?.ok()?)?.output_encoding()).filter(|&encoding| encoding != UTF_8)
}
