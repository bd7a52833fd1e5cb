//! Numbers in brackets, as a program has them: MATLAB's `A = [0 1; 1 0]`, or `[[0, 1], [1, 0]]` of Python and JSON.

/// The text between the outer brackets, if it holds nothing but numbers.
pub(crate) fn within_brackets(text: &str) -> Option<&str> {
    let (before, rest) = text.trim().trim_end_matches(';').split_once('[')?;
    let is_assignment = before.trim_end().strip_suffix('=').is_some_and(|name| name.split_whitespace().count() == 1);
    let within = rest.strip_suffix(']').filter(|_| before.is_empty() || is_assignment)?;
    within.bytes().all(|byte| byte.is_ascii_digit() || b" \t\n[],;./+-eE".contains(&byte)).then_some(within)
}

/// One row on each line, with spaces between its cells. NumPy wraps a long row, so inner brackets outrank lines.
pub(super) fn to_rows(within: &str) -> String {
    if within.contains('[') {
        within.replace(['\n', '[', ','], " ").replace(']', "\n")
    } else {
        within.replace(',', " ").replace(';', "\n")
    }
}
