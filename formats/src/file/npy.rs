//! NumPy's `.npy`: an array of rows and columns, or of records, whose fields are the columns.

use npyz::half::f16;
use npyz::{DType, Deserialize, NpyHeader, Order, TypeChar, TypeRead};

use super::damaged;
use crate::error::{DAMAGED, Result};
use crate::table::{Cell, Table};
use crate::wording::excerpt;

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";

/// The size of a value, and how to read it.
type Reader = (usize, Box<dyn Fn(&[u8]) -> std::io::Result<Cell>>);

pub(super) fn read(mut bytes: &[u8]) -> Result<Table> {
    check_header(bytes)?;
    let header = NpyHeader::from_reader(&mut bytes).map_err(damaged)?;
    let (rows, names, kinds) = match (header.shape(), header.dtype()) {
        (&[rows], DType::Record(fields)) if !fields.is_empty() => {
            let (names, kinds) = fields.into_iter().map(|field| (field.name, field.dtype)).unzip();
            (rows as usize, names, kinds)
        }
        (&[rows, columns], kind) if (1..=dissent_numerics::MAX_COLUMNS as u64).contains(&columns) => {
            (rows as usize, vec![String::new(); columns as usize], vec![kind])
        }
        (shape, _) => bail!("holds an array of the shape {shape:?}; save one with rows and columns"),
    };
    let readers = kinds.iter().map(reader_of).collect::<Result<Vec<_>>>()?;
    let width = readers.iter().cycle().take(names.len()).map(|&(size, _)| size).fold(0, usize::saturating_add);
    let is_whole = width > 0 && rows.checked_mul(width) == Some(bytes.len());
    ensure!(is_whole, "does not hold the {rows} by {} values that it declares; {DAMAGED}", names.len());
    let mut table = Table::new(names, rows)?;
    let mut offset = 0;
    for (cells, (size, read)) in table.columns.iter_mut().zip(readers.iter().cycle()) {
        let is_by_column = header.order() == Order::Fortran && kinds.len() == 1;
        let (start, step) = if is_by_column { (offset * rows, *size) } else { (offset, width) };
        for row in 0..rows {
            cells.set(row, read(&bytes[start + row * step..][..*size]).map_err(damaged)?);
        }
        offset += size;
    }
    Ok(table)
}

/// The crate's parser recurses, and allocates what the header declares.
fn check_header(bytes: &[u8]) -> Result<()> {
    let header = bytes.split(|&byte| byte == b'}').next().unwrap_or_default();
    let mut depth = 0usize;
    let is_flat = header.iter().skip(10).all(|byte| {
        depth = (depth + usize::from(b"([{".contains(byte))).saturating_sub(usize::from(b")]".contains(byte)));
        depth <= 4
    });
    let is_short = bytes.get(6) == Some(&1) || bytes.get(11) == Some(&0);
    ensure!(is_flat && is_short, "has no valid .npy header, or one of nested records; save a plain array");
    Ok(())
}

fn reader_of(kind: &DType) -> Result<Reader> {
    fn of<T: Deserialize + 'static>(kind: &DType, cell: impl Fn(T) -> Cell + 'static) -> Option<Reader> {
        let reader = T::reader(kind).ok()?;
        Some((kind.num_bytes()?, Box::new(move |bytes| reader.read_one(bytes).map(&cell))))
    }
    macro_rules! first_of {
        ($cell:expr, $($type:ty)+) => { None$(.or_else(|| of(kind, |value: $type| $cell(value.into()))))+ };
    }
    let is_date =
        matches!(kind, DType::Plain(kind) if matches!(kind.type_char(), TypeChar::DateTime | TypeChar::TimeDelta));
    let remedy = "save numbers or text, as `numpy.save(NEW, A.astype(float))` does, or use Parquet";
    of(kind, |count: i64| Cell::Date(count.to_string().into()))
        .filter(|_| is_date)
        .or_else(|| first_of!(Cell::number, f64 f32 f16))
        .or_else(|| first_of!(Cell::whole, i64 i32 i16 i8 u64 u32 u16 u8))
        .or_else(|| of(kind, Cell::Truth))
        .or_else(|| of(kind, |text: String| Cell::text(&text)))
        .ok_or_else(|| fault!("holds an array of the type `{}`; {remedy}", excerpt(kind.descr().trim_matches('\''))))
}
