//! Writes arrays and the columns of a DataFrame as an Arrow file, with their types. It needs no pyarrow.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufWriter};
use std::path::PathBuf;
use std::sync::Arc;
use std::thread;

use arrow_array::types::{Float32Type, Float64Type, Int64Type, UInt8Type};
use arrow_array::{
    ArrayRef, ArrowPrimitiveType, BooleanArray, DictionaryArray, Float64Array, Int32Array, LargeStringArray, MapArray,
    PrimitiveArray, RecordBatch, RecordBatchOptions, StructArray, TimestampMicrosecondArray, UInt8Array, UInt32Array,
    UnionArray,
};
use arrow_ipc::writer::FileWriter;
use arrow_schema::{ArrowError, DataType, Field, Schema};
use dissent_formats::{PACKED, SPARSE_WIDTH};
use numpy::ndarray::{ArrayView2, Axis};
use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

/// So many rows and columns are turned into columns together, and stay in the cache.
const TILE: (usize, usize) = (256, 64);
/// With fewer rows, a dictionary saves nothing.
const FEWEST_PACKED: usize = 1024;

/// One or more columns.
#[derive(FromPyObject)]
pub(crate) enum Block<'py> {
    Doubles(PyReadonlyArray2<'py, f64>),
    Singles(PyReadonlyArray2<'py, f32>),
    Wholes(PyReadonlyArray2<'py, i64>),
    Bytes(PyReadonlyArray2<'py, u8>),
    /// Microseconds since 1970. The least stands for none.
    Dates(PyReadonlyArray1<'py, i64>),
    /// Each row's place among the categories, or -1.
    Categories(PyReadonlyArray1<'py, i32>, Vec<Option<Object>>),
    /// The width, where each row's entries begin, and their columns and values.
    Sparse(usize, PyReadonlyArray1<'py, i32>, PyReadonlyArray1<'py, u32>, PyReadonlyArray1<'py, f64>),
    Objects(Vec<Option<Object>>),
}

#[derive(FromPyObject)]
pub(crate) enum Object {
    Text(String),
    Truth(bool),
    Number(f64),
}

/// An array, and any key of its metadata with the value.
type Column = (ArrayRef, Option<(&'static str, String)>);

/// Writes a table of so many rows. `names` has one for each column of the blocks, and one for a sparse matrix.
#[pyfunction]
pub(crate) fn write_table(
    py: Python,
    path: PathBuf,
    names: Vec<String>,
    blocks: Vec<Block>,
    rows: usize,
) -> PyResult<()> {
    let mut columns = Vec::new();
    for block in blocks {
        py.check_signals()?;
        columns.extend(block.into_columns().map_err(io::Error::other)?);
    }
    let field = |(name, (array, mark)): (String, &Column)| {
        let metadata = HashMap::from_iter(mark.clone().map(|(key, value)| (key.to_owned(), value)));
        Field::new(name, array.data_type().clone(), true).with_metadata(metadata)
    };
    let schema = Arc::new(Schema::new(names.into_iter().zip(&columns).map(field).collect::<Vec<_>>()));
    let file = BufWriter::new(File::create(path)?);
    let write = || {
        let arrays = columns.into_iter().map(|(array, _)| array).collect();
        let mut writer = FileWriter::try_new(file, &schema)?;
        writer.write(&RecordBatch::try_new_with_options(
            schema,
            arrays,
            &RecordBatchOptions::new().with_row_count(Some(rows)),
        )?)?;
        writer.finish()
    };
    Ok(write().map_err(io::Error::other)?)
}

impl Block<'_> {
    fn into_columns(self) -> Result<Vec<Column>, ArrowError> {
        let array: ArrayRef = match self {
            Self::Doubles(block) => return Ok(numbers::<Float64Type>(block.as_array(), f64::to_bits)),
            Self::Singles(block) => return Ok(numbers::<Float32Type>(block.as_array(), |it| it.to_bits().into())),
            Self::Wholes(block) => return Ok(numbers::<Int64Type>(block.as_array(), |it| it as u64)),
            Self::Bytes(block) => return Ok(numbers::<UInt8Type>(block.as_array(), u64::from)),
            Self::Dates(counts) => {
                let known = |&count| Some(count).filter(|&count| count != i64::MIN);
                Arc::new(TimestampMicrosecondArray::from_iter(counts.as_array().iter().map(known)))
            }
            Self::Categories(codes, values) => {
                let keys = Int32Array::from_iter(codes.as_array().iter().map(|&code| (code >= 0).then_some(code)));
                Arc::new(DictionaryArray::try_new(keys, objects(&values)?)?)
            }
            Self::Sparse(width, starts, columns, values) => {
                let fields =
                    vec![Field::new("column", DataType::UInt32, false), Field::new("value", DataType::Float64, false)];
                let columns = Arc::new(UInt32Array::from(columns.as_array().to_vec()));
                let values = Arc::new(Float64Array::from(values.as_array().to_vec()));
                let entries = StructArray::try_new(fields.clone().into(), vec![columns, values], None)?;
                let starts = arrow_buffer::OffsetBuffer::new(starts.as_array().to_vec().into());
                let map =
                    MapArray::try_new(Field::new_struct("entries", fields, false).into(), starts, entries, None, true)?;
                return Ok(vec![(Arc::new(map), Some((SPARSE_WIDTH, width.to_string())))]);
            }
            Self::Objects(values) => objects(&values)?,
        };
        Ok(vec![(array, None)])
    }
}

/// An array of their one type, or else a union.
fn objects(values: &[Option<Object>]) -> Result<ArrayRef, ArrowError> {
    macro_rules! only {
        ($array:ty, $kind:pat => $value:expr) => {
            Arc::new(<$array>::from_iter(
                values.iter().map(|value| if let Some($kind) = value { Some($value) } else { None }),
            ))
        };
    }
    let mut arrays: Vec<ArrayRef> = vec![
        only!(LargeStringArray, Object::Text(text) => text.as_str()),
        only!(BooleanArray, Object::Truth(truth) => *truth),
        only!(Float64Array, Object::Number(number) => *number),
    ];
    let kind = |row| arrays.iter().position(|array| array.is_valid(row));
    let first = (0..values.len()).find_map(kind).unwrap_or(0);
    let kinds: Vec<_> = (0..values.len()).map(|row| kind(row).unwrap_or(first) as i8).collect();
    if kinds.iter().all(|&kind| kind == first as i8) {
        return Ok(arrays.swap_remove(first));
    }
    let field = |(array, name): (&ArrayRef, _)| Arc::new(Field::new(name, array.data_type().clone(), true));
    let fields = (0..).zip(arrays.iter().zip(["text", "truth", "number"]).map(field)).collect();
    Ok(Arc::new(UnionArray::try_new(fields, kinds.into(), None, arrays)?))
}

fn numbers<T: ArrowPrimitiveType>(block: ArrayView2<T::Native>, bits: impl Fn(T::Native) -> u64 + Sync) -> Vec<Column> {
    let of_strip = |strip: ArrayView2<T::Native>| {
        let mut packers: Vec<_> = (0..strip.ncols()).map(|_| Packer::new(strip.nrows())).collect();
        for tile in strip.axis_chunks_iter(Axis(0), TILE.0) {
            for (packer, column) in packers.iter_mut().zip(tile.columns()) {
                column.iter().for_each(|&value| packer.push(value, &bits));
            }
        }
        packers.into_iter().map(|Packer { values, codes, .. }| {
            let values = Arc::new(PrimitiveArray::<T>::new(values.into(), None));
            match codes {
                Some(codes) => (
                    Arc::new(DictionaryArray::new(UInt8Array::from(codes), values)) as _,
                    Some((PACKED, String::new())),
                ),
                None => (values as ArrayRef, None),
            }
        })
    };
    // The pool of threads is left alone, since a fork would not inherit it.
    let strips: Vec<_> = block.axis_chunks_iter(Axis(1), TILE.1).collect();
    let of_strips =
        |strips: &[ArrayView2<T::Native>]| strips.iter().flat_map(|strip| of_strip(strip.view())).collect::<Vec<_>>();
    if strips.len() < 2 {
        return of_strips(&strips);
    }
    let each = strips.len().div_ceil(thread::available_parallelism().map_or(1, usize::from));
    thread::scope(|scope| {
        let threads: Vec<_> = strips.chunks(each).map(|strips| scope.spawn(|| of_strips(strips))).collect();
        threads
            .into_iter()
            .flat_map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    })
}

/// A column takes one byte a row for as long as it has at most 256 different numbers, as pixels and counts have.
struct Packer<T> {
    values: Vec<T>,
    codes: Option<Vec<u8>>,
    /// A hash table of the places in `values`, from 1.
    slots: [u16; 1024],
}

impl<T: Copy> Packer<T> {
    fn new(rows: usize) -> Self {
        Self { values: Vec::new(), codes: (rows >= FEWEST_PACKED).then(|| Vec::with_capacity(rows)), slots: [0; 1024] }
    }

    #[inline(always)]
    fn push(&mut self, value: T, bits: impl Fn(T) -> u64) {
        let Some(codes) = &mut self.codes else { return self.values.push(value) };
        let mut slot = ((bits(value) ^ bits(value) >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 54) as usize;
        while let Some(code) = self.slots[slot].checked_sub(1) {
            if bits(self.values[usize::from(code)]) == bits(value) {
                return codes.push(code as u8);
            }
            slot = (slot + 1) % self.slots.len();
        }
        if let Ok(code) = u8::try_from(self.values.len()) {
            codes.push(code);
            self.slots[slot] = u16::from(code) + 1;
        } else {
            self.values = codes.iter().map(|&code| self.values[usize::from(code)]).collect();
            self.codes = None;
        }
        self.values.push(value);
    }
}
