//! A message of a few numbers, each packed into the bits that it is charged.

use super::Precision;
use super::bits::{BitReader, BitWriter, index_width};

/// One number of a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Field {
    /// Travels like one value of an estimate: in the bits of `wire.precision`.
    Value,
    /// Travels unrounded, in 64 bits.
    Exact,
    /// An agent's id, in ceil(log2 n) bits.
    Id,
}

/// The fields of one kind of record, in a run of so many agents.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct RecordFormat {
    pub(crate) fields: Vec<Field>,
    pub(crate) precision: Precision,
    pub(crate) agents: usize,
}

impl RecordFormat {
    pub(crate) fn bits(&self) -> u64 {
        self.fields.iter().map(|&field| u64::from(self.width(field))).sum()
    }

    fn width(&self, field: Field) -> u32 {
        match field {
            Field::Value => self.precision.bits(1) as u32,
            Field::Exact => 64,
            Field::Id => index_width(self.agents),
        }
    }

    /// Whether a field can carry the value.
    pub(crate) fn holds(&self, field: Field, value: f64) -> bool {
        match field {
            Field::Value => value.abs() <= self.precision.limit(),
            Field::Exact => value.is_finite(),
            Field::Id => f64::from(value as u32) == value && value < self.agents as f64,
        }
    }

    /// The value as the other end will read it.
    pub(crate) fn rounded(&self, field: Field, value: f64) -> f64 {
        self.decode(field, self.encode(field, value))
    }

    fn encode(&self, field: Field, value: f64) -> u64 {
        match field {
            Field::Value => self.precision.encode(value),
            Field::Exact => value.to_bits(),
            Field::Id => value as u64,
        }
    }

    fn decode(&self, field: Field, code: u64) -> f64 {
        match field {
            Field::Value => self.precision.decode(code),
            Field::Exact => f64::from_bits(code),
            Field::Id => code as f64,
        }
    }

    /// The fields in order.
    pub(crate) fn pack(&self, values: &[f64]) -> Vec<u8> {
        let mut writer = BitWriter::default();
        for (&field, &value) in self.fields.iter().zip(values) {
            writer.write(self.encode(field, value), self.width(field));
        }
        writer.finish()
    }

    /// Gives nothing unless [`pack`](Self::pack) could have made the bytes.
    pub(crate) fn unpack(&self, bytes: &[u8]) -> Option<Vec<f64>> {
        let mut reader = BitReader::new(bytes, self.bits())?;
        let mut values = Vec::new();
        for &field in &self.fields {
            let value = self.decode(field, reader.read(self.width(field)));
            values.push(self.holds(field, value).then_some(value)?);
        }
        Some(values)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_record_takes_the_bytes_that_its_bits_fill_and_loses_nothing_more_than_its_rounding() {
        let fields = vec![Field::Id, Field::Exact, Field::Value, Field::Id];
        let format = RecordFormat { fields, precision: Precision::F32, agents: 20 };
        let bytes = format.pack(&[19.0, 0.1, -0.1, 7.0]);
        assert_eq!(format.bits(), 5 + 64 + 32 + 5);
        assert_eq!(bytes.len(), 14);
        assert_eq!(format.unpack(&bytes), Some(vec![19.0, 0.1, f64::from(-0.1f32), 7.0]));
        assert_eq!(format.unpack(&bytes[1..]), None);
        assert_eq!(format.unpack(&format.pack(&[20.0, 0.1, 0.1, 7.0])), None);
        assert_eq!(format.unpack(&format.pack(&[0.0, f64::NAN, 0.1, 7.0])), None);
    }
}
