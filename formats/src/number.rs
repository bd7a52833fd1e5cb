//! Numbers as spreadsheets write them.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Decimal {
    #[default]
    #[serde(rename = ".", alias = "point")]
    Point,
    #[serde(rename = ",", alias = "comma")]
    Comma,
}

impl Decimal {
    /// Thousands may be set apart, in groups of three. Only finite numbers count.
    #[inline]
    pub(crate) fn read(self, cell: &str) -> Option<f64> {
        let quick = cell.parse().ok().filter(|_| self == Self::Point || !cell.contains('.'));
        quick.or_else(|| self.normalized(cell)?.parse().ok()).filter(|value: &f64| value.is_finite())
    }

    /// The decimal mark that the cell must be using. `None` for `1,234`, which is valid with either.
    pub(crate) fn shown_by(cell: &str) -> Option<Self> {
        match (Self::Point.read(cell), Self::Comma.read(cell)) {
            (Some(_), None) => Some(Self::Point),
            (None, Some(_)) => Some(Self::Comma),
            _ => None,
        }
    }

    fn normalized(self, cell: &str) -> Option<String> {
        let (mark, other) = if self == Self::Point { ('.', ',') } else { (',', '.') };
        let (sign, digits) =
            cell.strip_prefix(['-', '−']).map_or(("", cell.strip_prefix('+').unwrap_or(cell)), |digits| ("-", digits));
        let (whole, fraction) =
            digits.split_once(mark).map_or((digits, None), |(whole, fraction)| (whole, Some(fraction)));
        let groups: Vec<_> = whole.split([other, ' ', '\u{a0}', '\u{202f}', '\'', '’']).collect();
        let is_grouped = (1..=3).contains(&groups[0].len())
            && !groups[0].starts_with('0')
            && groups[1..].iter().all(|group| group.len() == 3 && group.bytes().all(|byte| byte.is_ascii_digit()));
        let fraction = fraction.map_or(String::new(), |fraction| format!(".{fraction}"));
        (groups.len() == 1 || is_grouped).then(|| format!("{sign}{}{fraction}", groups.concat()).replace('−', "-"))
    }
}

/// Parses a number with either a decimal point or a decimal comma.
pub(crate) fn any_number(cell: &str) -> Option<f64> {
    Decimal::Point.read(cell).or_else(|| Decimal::Comma.read(cell))
}

pub(crate) fn is_number(cell: &str) -> bool {
    any_number(cell).is_some()
}

/// `true` and `false`, as 1 and 0.
pub(crate) fn flag(cell: &str) -> Option<f64> {
    ["false", "true"].iter().position(|word| cell.eq_ignore_ascii_case(word)).map(|value| value as f64)
}

pub(crate) fn is_missing(cell: &str) -> bool {
    ["", "?", "na", "n/a", "#n/a", "<na>", "nan", "null"].iter().any(|mark| cell.eq_ignore_ascii_case(mark))
}

#[cfg(test)]
mod tests {
    use super::Decimal::{Comma, Point};

    #[test]
    fn groups_have_three_digits() {
        for (mark, cell, value) in [
            (Point, "1,234.5", 1234.5),
            (Comma, "1.234,5", 1234.5),
            (Comma, "−0,5", -0.5),
            (Comma, "1,5E-03", 0.0015),
            (Point, "+.5", 0.5),
            (Comma, "1 234", 1234.0),
        ] {
            assert_eq!(mark.read(cell), Some(value), "{cell}");
        }
        for (mark, cell) in [
            (Point, "1,5"),
            (Comma, "1.5"),
            (Point, "0,123"),
            (Comma, "1.2.3"),
            (Point, "inf"),
            (Point, "1e999"),
            (Point, "--1"),
            (Point, "1 2"),
            (Point, "-"),
        ] {
            assert_eq!(mark.read(cell), None, "{cell}");
        }
    }
}
