//! Splits a line at white space, quickly where it is plain ASCII.

/// Gives the same words as [`str::split_whitespace`].
#[inline]
pub(crate) fn words(mut rest: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        rest = rest.trim_start();
        let plain = printable_prefix(rest.as_bytes());
        let end = rest[plain..].find(char::is_whitespace).map_or(rest.len(), |more| plain + more);
        let word;
        (word, rest) = rest.split_at(end);
        (!word.is_empty()).then_some(word)
    })
}

/// How many bytes from the start are sure to be ASCII above the space. It looks at eight at a time.
#[inline]
fn printable_prefix(bytes: &[u8]) -> usize {
    const EACH: u64 = u64::from_le_bytes([1; 8]);
    let (blocks, _) = bytes.as_chunks::<8>();
    for (index, &block) in blocks.iter().enumerate() {
        let block = u64::from_le_bytes(block);
        // A borrow can mark a byte wrongly, but only after one that is marked rightly.
        let others = (block.wrapping_sub(0x21 * EACH) | block) & (0x80 * EACH);
        if others != 0 {
            return 8 * index + others.trailing_zeros() as usize / 8;
        }
    }
    8 * blocks.len()
}

#[cfg(test)]
mod tests {
    proptest::proptest! {
        #[test]
        fn the_words_are_those_of_the_standard_library(line in "([0-9:.!~]{0,12}[ \t\x01\x0b\x7f\u{85}\u{a0}é\u{2003}]){0,9}1?") {
            assert!(super::words(&line).eq(line.split_whitespace()));
        }
    }
}
