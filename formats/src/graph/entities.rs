//! `&ouml;` and `&#246;`, with which GML and Pajek write what is not ASCII.

use std::collections::HashMap;
use std::sync::LazyLock;

/// No entity's name is longer.
const LONGEST: usize = 40;

static NAMED: LazyLock<HashMap<&str, &str>> =
    LazyLock::new(|| entities::ENTITIES.iter().map(|entity| (entity.entity, entity.characters)).collect());

/// An ampersand that begins no entity stays as it is, as in `AT&T`.
pub(super) fn decode(text: &str) -> String {
    let mut decoded = String::with_capacity(text.len());
    let mut rest = text;
    while let Some(start) = rest.find('&') {
        decoded += &rest[..start];
        rest = &rest[start..];
        let entity = rest.bytes().take(LONGEST).position(|byte| byte == b';').map_or("&", |end| &rest[..=end]);
        let letters =
            NAMED.get(entity).map(|&letters| letters.to_owned()).or_else(|| numbered(entity).map(String::from));
        decoded += letters.as_deref().unwrap_or("&");
        rest = &rest[if letters.is_some() { entity.len() } else { 1 }..];
    }
    decoded + rest
}

fn numbered(entity: &str) -> Option<char> {
    let digits = entity.strip_prefix("&#")?.strip_suffix(';')?;
    let code = digits.strip_prefix(['x', 'X']).map_or_else(|| digits.parse(), |hex| u32::from_str_radix(hex, 16));
    char::from_u32(code.ok()?)
}
