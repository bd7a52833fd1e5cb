//! Parts of messages that show what a user wrote.

/// "did you mean ...?" if one choice is close to `found`, or else the list of choices.
pub fn suggest(found: &str, choices: &[&str]) -> String {
    let likeness = |choice: &str| strsim::jaro_winkler(&found.to_lowercase(), &choice.to_lowercase());
    match choices.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        Some(nearest) if likeness(nearest) > 0.75 => format!("did you mean `{nearest}`?"),
        _ => format!("choose from {}", list(choices)),
    }
}

/// The first few items, in backticks.
pub fn list(items: &[impl AsRef<str>]) -> String {
    const SHOWN: usize = 16;
    let shown: Vec<_> = items.iter().take(SHOWN).map(|item| format!("`{}`", excerpt(item.as_ref()))).collect();
    shown.join(", ") + if items.len() > SHOWN { ", ..." } else { "" }
}

/// A user's text, cut short and made safe for a terminal.
pub fn excerpt(text: &str) -> String {
    const SHOWN: usize = 60;
    let shown = text.chars().take(SHOWN).map(|letter| if letter.is_control() { '\u{fffd}' } else { letter });
    shown.chain(text.chars().nth(SHOWN).map(|_| '…')).collect()
}
