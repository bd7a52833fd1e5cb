//! NumPy's `.npy`: a header that is a Python dictionary, and then the numbers. The crates for it bring a parser
//! generator along to read that header.

use std::fmt::Write;

use super::check_size;
use crate::error::{DAMAGED, Result};
use crate::wording::excerpt;

const MAGIC: &[u8] = b"\x93NUMPY";

struct Header<'a> {
    /// Such as `<f8`: the byte order, the kind and the size.
    kind: &'a str,
    shape: Vec<usize>,
    is_by_column: bool,
}

pub(super) fn recognizes(bytes: &[u8]) -> bool {
    bytes.starts_with(MAGIC)
}

pub(super) fn to_csv(bytes: &[u8], limit: u64) -> Result<String> {
    let Some((Header { kind, shape, is_by_column }, data)) = split(bytes) else {
        bail!("has no valid .npy header; {DAMAGED}");
    };
    let Some((size, number)) = reader_of(kind) else {
        let kind = excerpt(kind);
        bail!("holds an array of the type `{kind}`; save plain numbers, as `numpy.save(NEW, A.astype(float))` does");
    };
    let [rows @ (1..), columns @ (1..)] = shape[..] else {
        bail!("holds an array of the shape {:?}; save one with rows and columns", &shape[..shape.len().min(8)]);
    };
    let length = rows.checked_mul(columns).and_then(|count| count.checked_mul(size));
    ensure!(length == Some(data.len()), "does not hold the {rows} by {columns} numbers that it declares; {DAMAGED}");
    let mut text = String::new();
    for row in 0..rows {
        for column in 0..columns {
            let place = if is_by_column { column * rows + row } else { row * columns + column };
            let mut word = [0; 8];
            word[..size].copy_from_slice(&data[place * size..][..size]);
            if kind.starts_with('>') {
                word[..size].reverse();
            }
            number(u64::from_le_bytes(word), &mut text);
            text.push(if column + 1 == columns { '\n' } else { ',' });
            check_size(text.len() as u64, limit)?;
        }
    }
    Ok(text)
}

fn split(bytes: &[u8]) -> Option<(Header<'_>, &[u8])> {
    let (length, rest) = match bytes[MAGIC.len()..] {
        [1, _, low, high, ref rest @ ..] => (u32::from_le_bytes([low, high, 0, 0]), rest),
        [2 | 3, _, a, b, c, d, ref rest @ ..] => (u32::from_le_bytes([a, b, c, d]), rest),
        _ => return None,
    };
    let (dictionary, data) = rest.split_at_checked(length as usize)?;
    let dictionary = str::from_utf8(dictionary).ok()?;
    let value = |key: &str| Some(dictionary.split_once(key)?.1.split_once(':')?.1.trim_start());
    let sizes = value("'shape'")?.strip_prefix('(')?.split_once(')')?.0.split(',').map(str::trim);
    // Python 2 wrote `6L`.
    let shape = sizes.filter(|size| !size.is_empty()).map(|size| size.trim_end_matches('L').parse().ok());
    let header = Header {
        kind: value("'descr'")?.strip_prefix('\'').map_or(Some("record"), |kind| kind.split('\'').next())?,
        shape: shape.collect::<Option<_>>()?,
        is_by_column: value("'fortran_order'")?.starts_with("True"),
    };
    Some((header, data))
}

/// Writes the number that has these bits.
type Writer = fn(u64, &mut String);

/// The size of a number, and how to write it.
fn reader_of(kind: &str) -> Option<(usize, Writer)> {
    let writer: Writer = match kind.get(1..)? {
        "f8" => |bits, text| write_real(f64::from_bits(bits), text),
        "f4" => |bits, text| write_real(f32::from_bits(bits as u32).into(), text),
        "i8" => |bits, text| write_whole(bits as i64, text),
        "i4" => |bits, text| write_whole(bits as i32, text),
        "i2" => |bits, text| write_whole(bits as i16, text),
        "i1" => |bits, text| write_whole(bits as i8, text),
        "u8" | "u4" | "u2" | "u1" | "b1" => |bits, text| write_whole(bits, text),
        _ => return None,
    };
    Some((kind[2..].parse().ok()?, writer))
}

fn write_whole(number: impl Into<i128>, text: &mut String) {
    let _ = write!(text, "{}", number.into());
}

/// The shortest text that reads back as the same number.
pub(super) fn write_real(number: f64, text: &mut String) {
    let _ = write!(text, "{number:?}");
    if text.ends_with(".0") {
        text.truncate(text.len() - 2);
    }
}
