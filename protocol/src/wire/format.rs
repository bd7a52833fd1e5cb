//! How the messages of a round travel.

use dissent_numerics::Draws;
use dissent_numerics::vector::all_fit;

use super::{Compressor, Precision, RecordFormat};
use crate::Malformed;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Format {
    Signal,
    /// So many.
    Values(Precision, usize),
    Record(RecordFormat),
    Compressed(Compressor),
    /// The coder writes and reads it, since that needs the history of its edge.
    Adaptive,
}

impl Format {
    /// What every message costs. One in the adaptive code costs its own length instead.
    pub(crate) fn bits(&self) -> Option<u64> {
        Some(match self {
            Self::Signal => 1,
            Self::Values(precision, count) => precision.bits(*count),
            Self::Record(record) => record.bits(),
            Self::Compressed(compressor) => compressor.bits(),
            Self::Adaptive => return None,
        })
    }

    /// Whether the values are small enough to travel.
    #[inline(always)]
    pub(crate) fn holds(&self, values: &[f64]) -> bool {
        match self {
            Self::Values(precision, _) => all_fit(values, precision.limit()),
            Self::Signal | Self::Adaptive => values.is_empty(),
            Self::Record(record) => record.fields.iter().zip(values).all(|(&field, &value)| record.holds(field, value)),
            Self::Compressed(compressor) => all_fit(values, compressor.limit()),
        }
    }

    /// Writes values that it [`holds`](Self::holds) as they will be read. If they travel packed, it gives those bytes
    /// where they are wanted.
    #[inline(always)]
    pub(crate) fn write(
        &self,
        values: &[f64],
        draws: impl FnOnce() -> Draws,
        read: &mut [f64],
        wants_bytes: bool,
    ) -> Option<Vec<u8>> {
        match self {
            Self::Values(precision, _) => {
                precision.round(values, read);
                None
            }
            Self::Signal | Self::Adaptive => None,
            Self::Record(record) => {
                for ((read, &field), &value) in read.iter_mut().zip(&record.fields).zip(values) {
                    *read = record.rounded(field, value);
                }
                wants_bytes.then(|| record.pack(values))
            }
            Self::Compressed(compressor) => compressor.compress(values, draws, read, wants_bytes),
        }
    }

    /// The values of a message that needs no history to be read.
    pub(crate) fn unpack(&self, bytes: &[u8]) -> Result<Vec<f64>, Malformed> {
        let values = match self {
            Self::Values(precision, count) => return precision.unpack(bytes, *count),
            Self::Signal | Self::Adaptive => bytes.is_empty().then(Vec::new),
            Self::Record(record) => record.unpack(bytes),
            Self::Compressed(compressor) => compressor.unpack(bytes),
        };
        values.ok_or(Malformed::Impossible("packed values that are not as declared"))
    }
}
