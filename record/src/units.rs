//! Formats numbers for display. Data files hold the exact values instead.

/// A whole number with thousands separators, such as `1,234,567`.
pub fn count(value: u64) -> String {
    let digits = value.to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    groups.join(",")
}

/// A number with four significant digits, such as `0.01235` or `1.300e-5`.
pub fn real(value: f64) -> String {
    real_with(value, 4)
}

/// As [`real`], with no zeros at the end.
pub(crate) fn short(value: f64) -> String {
    real(value).parse().unwrap_or(value).to_string()
}

/// A share, such as `37%` or `0.42%`.
pub(crate) fn percent(share: f64) -> String {
    match 100.0 * share {
        percent if percent > 0.0 && percent < 0.005 => "under 0.01%".to_owned(),
        percent @ (0.005..1.0 | 99.0..99.95) => format!("{percent:.*}%", if percent < 1.0 { 2 } else { 1 }),
        percent => format!("{percent:.0}%"),
    }
}

/// A number with `digits` significant digits, which must be at least 1.
pub(crate) fn real_with(value: f64, digits: usize) -> String {
    let decimals = digits - 1;
    match value.abs() {
        0.0 => "0".to_owned(),
        size @ 1e-3..1e5 => format!("{value:.*}", (decimals as f64 - size.log10().floor()).max(0.0) as usize),
        _ => format!("{value:.decimals$e}"),
    }
}

/// A number of bits with an SI prefix, such as `64.00 kbit`.
pub fn bits(value: u64) -> String {
    scaled(value, "bit")
}

/// So many bits in some time, which need not be whole.
pub(crate) fn rate(value: f64) -> String {
    if value < 1000.0 { format!("{} bit", short(value)) } else { bits(value.round() as u64) }
}

/// A number of bytes with an SI prefix, such as `1.500 MB`.
pub fn bytes(value: u64) -> String {
    scaled(value, "B")
}

fn scaled(value: u64, unit: &str) -> String {
    match (value.max(1).ilog10() / 3) as usize {
        0 => format!("{value} {unit}"),
        power => format!("{} {}{unit}", real(value as f64 / 1e3f64.powi(power as i32)), &"kMGTPE"[power - 1..power]),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_well() {
        assert_eq!([count(0), count(999), count(1_234_567)], ["0", "999", "1,234,567"]);
        assert_eq!(
            [real(0.0), real(0.012_345_6), real(-12.345_6), real(1.3e-5)],
            ["0", "0.01235", "-12.35", "1.300e-5"]
        );
        assert_eq!([bits(0), bits(64_000), bytes(u64::MAX)], ["0 bit", "64.00 kbit", "18.45 EB"]);
    }
}
