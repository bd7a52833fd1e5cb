//! A message of a few numbers, each packed into the bits that it is charged.

use super::Precision;

/// One number of a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Field {
    /// Travels like one value of an estimate: in 32 bits, or in 64 under `wire.precision = "f64"`.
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
            Field::Id => self.agents.next_power_of_two().ilog2(),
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
        match (field, self.precision) {
            (Field::Id, _) => value as u64,
            (Field::Value, Precision::F32) => (value as f32).to_bits().into(),
            _ => value.to_bits(),
        }
    }

    fn decode(&self, field: Field, code: u64) -> f64 {
        match (field, self.precision) {
            (Field::Id, _) => code as f64,
            (Field::Value, Precision::F32) => f32::from_bits(code as u32).into(),
            _ => f64::from_bits(code),
        }
    }

    /// The fields in order, from the low bits of each byte up, with no gaps.
    pub(crate) fn pack(&self, values: &[f64]) -> Vec<u8> {
        let mut bytes = vec![0; self.bits().div_ceil(8) as usize];
        let mut position = 0;
        for (&field, &value) in self.fields.iter().zip(values) {
            let code = self.encode(field, value);
            for bit in 0..self.width(field) {
                bytes[position / 8] |= ((code >> bit & 1) as u8) << (position % 8);
                position += 1;
            }
        }
        bytes
    }

    /// Gives nothing unless [`pack`](Self::pack) could have made the bytes.
    pub(crate) fn unpack(&self, bytes: &[u8]) -> Option<Vec<f64>> {
        if bytes.len() as u64 != self.bits().div_ceil(8) {
            return None;
        }
        let mut bits = bytes.iter().flat_map(|&byte| (0..8).map(move |bit| u64::from(byte >> bit & 1)));
        let mut values = Vec::new();
        for &field in &self.fields {
            let code = (0..self.width(field)).zip(&mut bits).map(|(place, bit)| bit << place).sum();
            values.push(Some(self.decode(field, code)).filter(|&value| self.holds(field, value))?);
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
