//! Parquet, and Arrow's own files and streams, which Feather and dissent's Python package write too.

use std::io::Cursor;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, ArrowPrimitiveType, RecordBatchIterator, RecordBatchReader, temporal_conversions};
use arrow_ipc::reader::{FileReader, StreamReader};
use arrow_schema::{DataType, Field, Schema, TimeUnit};
use parquet::arrow::arrow_reader::{ArrowReaderOptions, ParquetRecordBatchReaderBuilder};

use super::{SIZE_LIMIT, check_size, damaged};
use crate::error::{Place, Result};
use crate::table::{self, Cell, Cells, Table};

/// A column with this key in its metadata is a dictionary only to be small, and holds no categories.
pub const PACKED: &str = "dissent:packed";
/// A map from columns to values is a sparse matrix. This key of its metadata has the width.
pub const SPARSE_WIDTH: &str = "dissent:width";

const UNNAMED_INDEX: &str = "__index_level_";
const PARQUET: &[u8] = b"PAR1";
const FILE: &[u8] = b"ARROW1\0\0";
const STREAM: &[u8] = &[0xff; 4];

pub(super) fn recognizes(bytes: &[u8]) -> bool {
    // A text may begin with the letters of Parquet's mark.
    let is_parquet = bytes.starts_with(PARQUET) && bytes.iter().take(4096).any(|&byte| byte < 9);
    is_parquet || bytes.starts_with(FILE) || bytes.starts_with(STREAM)
}

/// The crates check much, but panic at some damage. That becomes a refusal, and is not printed.
pub(super) fn read(bytes: Vec<u8>) -> Result<Table> {
    thread_local!(static IS_READING: std::cell::Cell<bool> = const { std::cell::Cell::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !IS_READING.get() {
                usual(panic)
            }
        }));
    });
    IS_READING.set(true);
    let table = panic::catch_unwind(AssertUnwindSafe(|| gather(batches(bytes)?)));
    IS_READING.set(false);
    table.unwrap_or_else(|_| Err(damaged("its parts do not fit")))
}

fn batches(bytes: Vec<u8>) -> Result<Box<dyn RecordBatchReader>> {
    if bytes.starts_with(FILE) {
        return Ok(Box::new(FileReader::try_new(Cursor::new(bytes), None).map_err(damaged)?));
    } else if bytes.starts_with(STREAM) {
        return Ok(Box::new(StreamReader::try_new(Cursor::new(bytes), None).map_err(damaged)?));
    }
    let bytes = bytes::Bytes::from(bytes);
    let open = |is_plain| {
        let options = ArrowReaderOptions::new().with_skip_arrow_metadata(is_plain);
        ParquetRecordBatchReaderBuilder::try_new_with_options(bytes.clone(), options).map_err(damaged)
    };
    // The reader's own schema lacks what pandas says of the columns. It cannot make a dictionary of every type.
    let schema = open(false)?.schema().clone();
    let is_odd =
        |kind: &DataType| matches!(kind, DataType::Dictionary(_, of) if of.is_null() || **of == DataType::Boolean);
    let builder = open(schema.fields().iter().any(|field| is_odd(field.data_type())))?;
    let groups = builder.metadata().row_groups();
    let sum =
        |size: &dyn Fn(usize) -> i64| (0..groups.len()).map(|group| size(group) as u64).fold(0, u64::saturating_add);
    table::check_size(sum(&|group| groups[group].num_rows()) as usize, builder.schema().fields().len())?;
    check_size(sum(&|group| groups[group].total_byte_size()), SIZE_LIMIT)?;
    let codec = groups.iter().flat_map(|group| group.columns()).map(|column| column.compression().to_string());
    if let Some(codec) = codec.into_iter().find(|codec| codec.starts_with("BROTLI") || codec.starts_with("LZO")) {
        let name = codec.split('(').next().unwrap_or_default();
        bail!("is compressed with {name}, which is not read; save it with snappy, zstd, gzip or lz4");
    }
    Ok(Box::new(RecordBatchIterator::new(builder.with_batch_size(1 << 14).build().map_err(damaged)?, schema)))
}

fn gather(batches: Box<dyn RecordBatchReader>) -> Result<Table> {
    let schema = batches.schema();
    let (index, categorical) = of_pandas(&schema).unwrap_or_default();
    let width = |field: &Field| field.metadata().get(SPARSE_WIDTH)?.parse::<usize>().ok();
    let (matrix, mut order): (Vec<_>, Vec<_>) =
        (0..schema.fields().len()).partition(|&at| width(schema.field(at)).is_some());
    // Other programs keep the column of an index, and lose what pandas said of it.
    let is_index = |field: &Field| index.contains(field.name()) || field.name().starts_with(UNNAMED_INDEX);
    order.sort_by_key(|&at| !is_index(schema.field(at)));
    let fields = || order.iter().map(|&at| schema.field(at));
    let name =
        |field: &Field| if field.name().starts_with(UNNAMED_INDEX) { "" } else { field.name().trim() }.to_owned();
    let mut table = Table::new(fields().map(name).collect(), 0)?;
    table.margin = fields().filter(|field| is_index(field)).count();
    table.sparse = matrix.first().and_then(|&at| Some((width(schema.field(at))?, Vec::new())));
    for (cells, field) in table.columns.iter_mut().zip(fields()) {
        let is_dictionary =
            matches!(field.data_type(), DataType::Dictionary(..)) && !field.metadata().contains_key(PACKED);
        cells.declared = (is_dictionary || categorical.contains(field.name())).then(Vec::new);
    }
    for batch in batches {
        let batch = batch.map_err(damaged)?;
        let start = table.rows();
        table::check_size(start.saturating_add(batch.num_rows()), order.len())?;
        table.places.extend((start..start + batch.num_rows()).map(Place::Row));
        for (cells, &at) in table.columns.iter_mut().zip(&order) {
            append(cells, start, batch.column(at));
        }
        if let Some((_, rows)) = &mut table.sparse {
            rows.extend(entries(batch.column(matrix[0])).ok_or_else(|| damaged("its matrix is of another type"))?);
        }
    }
    let rows = table.rows();
    for (cells, _) in
        table.columns.iter_mut().zip(fields()).filter(|(_, field)| field.extension_type_name() == Some("pandas.period"))
    {
        cells.map(rows, |cell| if cell.is_value() { Cell::Date(cell.to_string().into()) } else { cell });
    }
    Ok(table)
}

/// The columns that pandas says are its index, and those that it says are categories.
fn of_pandas(schema: &Schema) -> Option<(Vec<String>, Vec<String>)> {
    let pandas: serde_json::Value = serde_json::from_str(schema.metadata().get("pandas")?).ok()?;
    let text = |value: &serde_json::Value| value.as_str().map(str::to_owned);
    let categorical = pandas["columns"].as_array()?.iter().filter(|column| column["pandas_type"] == "categorical");
    let index = pandas["index_columns"].as_array()?.iter().filter_map(text).collect();
    Some((index, categorical.filter_map(|column| text(&column["field_name"])).collect()))
}

fn entries(array: &dyn Array) -> Option<impl Iterator<Item = Vec<(usize, f64)>>> {
    let map = array.as_map_opt()?;
    let columns: &[u32] = map.keys().as_primitive_opt::<UInt32Type>()?.values();
    let values: &[f64] = map.values().as_primitive_opt::<Float64Type>()?.values();
    let row =
        move |ends: &[i32]| (ends[0] as usize..ends[1] as usize).map(|at| (columns[at] as usize, values[at])).collect();
    Some(map.value_offsets().windows(2).map(row))
}

fn append(cells: &mut Cells, start: usize, array: &dyn Array) {
    if let Some(codes) = cells.codes.take() {
        cells.values = codes.iter().map(|&code| cells.values[usize::from(code)]).collect();
    }
    let packed = array.as_dictionary_opt::<UInt8Type>().filter(|packed| start == 0 && packed.null_count() == 0);
    cells.codes = packed.map(|packed| packed.keys().values().to_vec());
    let all = cells_of(packed.map_or(array, |packed| packed.values().as_ref()));
    (start..).zip(all).for_each(|(row, cell)| cells.set(row, cell));
    if let Some((declared, dictionary)) = cells.declared.as_mut().zip(array.as_any_dictionary_opt())
        && declared.is_empty()
    {
        *declared = cells_of(dictionary.values());
    }
}

fn cells_of(array: &dyn Array) -> Vec<Cell> {
    fn each<T: ArrowPrimitiveType>(array: &dyn Array, cell: impl Fn(T::Native) -> Cell) -> Vec<Cell> {
        let values: &[T::Native] = array.as_primitive::<T>().values();
        values.iter().map(|&value| cell(value)).collect()
    }
    macro_rules! each {
        ($cell:expr, $type:ty) => {
            each::<$type>(array, |value| $cell(value.into()))
        };
    }
    fn dates<T: ArrowPrimitiveType<Native: Into<i64>>>(array: &dyn Array) -> Vec<Cell> {
        let shown =
            |count| temporal_conversions::as_datetime::<T>(count).map_or(count.to_string(), |time| format!("{time:?}"));
        each::<T>(array, |count| Cell::Date(shown(count.into()).into()))
    }
    let texts =
        |texts: &mut dyn Iterator<Item = Option<&str>>| texts.map(|text| Cell::text(text.unwrap_or(""))).collect();
    // Old writers do not mark text as such.
    let of_bytes = |bytes: Option<&[u8]>| {
        str::from_utf8(bytes.unwrap_or_default()).map_or_else(|_| Cell::Error("bytes".into()), Cell::text)
    };
    // Parsing gives the float that the same digits give in a text.
    let decimal = |scale: i8| {
        move |digits: i128| Cell::number(format!("{digits}e{}", -i32::from(scale)).parse().unwrap_or(f64::NAN))
    };
    let mut cells = match *array.data_type() {
        DataType::Null => vec![Cell::default(); array.len()],
        DataType::Float64 => each!(Cell::number, Float64Type),
        DataType::Float32 => each!(Cell::number, Float32Type),
        DataType::Float16 => each!(Cell::number, Float16Type),
        DataType::Int64 => each!(Cell::whole, Int64Type),
        DataType::Int32 => each!(Cell::Number, Int32Type),
        DataType::Int16 => each!(Cell::Number, Int16Type),
        DataType::Int8 => each!(Cell::Number, Int8Type),
        DataType::UInt64 => each!(Cell::whole, UInt64Type),
        DataType::UInt32 => each!(Cell::Number, UInt32Type),
        DataType::UInt16 => each!(Cell::Number, UInt16Type),
        DataType::UInt8 => each!(Cell::Number, UInt8Type),
        DataType::Decimal128(_, scale) => each!(decimal(scale), Decimal128Type),
        DataType::Decimal64(_, scale) => each!(decimal(scale), Decimal64Type),
        DataType::Decimal32(_, scale) => each!(decimal(scale), Decimal32Type),
        DataType::Boolean => array.as_boolean().values().iter().map(Cell::Truth).collect(),
        DataType::Utf8 => texts(&mut array.as_string::<i32>().iter()),
        DataType::LargeUtf8 => texts(&mut array.as_string::<i64>().iter()),
        DataType::Utf8View => texts(&mut array.as_string_view().iter()),
        DataType::Binary => array.as_binary::<i32>().iter().map(of_bytes).collect(),
        DataType::Date32 => dates::<Date32Type>(array),
        DataType::Date64 => dates::<Date64Type>(array),
        DataType::Timestamp(TimeUnit::Second, _) => dates::<TimestampSecondType>(array),
        DataType::Timestamp(TimeUnit::Millisecond, _) => dates::<TimestampMillisecondType>(array),
        DataType::Timestamp(TimeUnit::Microsecond, _) => dates::<TimestampMicrosecondType>(array),
        DataType::Timestamp(TimeUnit::Nanosecond, _) => dates::<TimestampNanosecondType>(array),
        DataType::Dictionary(..) => {
            let dictionary = array.as_any_dictionary();
            let values = cells_of(dictionary.values());
            let keys = if values.is_empty() { vec![0; array.len()] } else { dictionary.normalized_keys() };
            keys.into_iter().map(|key| values.get(key).cloned().unwrap_or_default()).collect()
        }
        DataType::Union(ref fields, _) => {
            let union = array.as_union();
            let kinds: Vec<_> = fields.iter().map(|(id, _)| (id, cells_of(union.child(id)))).collect();
            let cell = |row| {
                Some(kinds.iter().find(|(id, _)| *id == union.type_id(row))?.1.get(union.value_offset(row))?.clone())
            };
            (0..array.len()).map(|row| cell(row).unwrap_or_default()).collect()
        }
        // Such a column may still be left out.
        ref other => vec![Cell::Error(other.to_string().into()); array.len()],
    };
    for (cell, _) in cells.iter_mut().zip(array.nulls().into_iter().flatten()).filter(|(_, is_valid)| !is_valid) {
        *cell = Cell::default();
    }
    cells
}
