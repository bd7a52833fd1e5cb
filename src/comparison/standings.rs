//! The outcome of a comparison, as text.

use std::io::{self, Write};

use dissent_record::comparison::{Case, Manifest};

/// For each case: what was tuned, the costs of reaching the target, and who is first.
pub(crate) fn write_standings(out: &mut dyn Write, manifest: &Manifest, cases: &[Case]) -> io::Result<()> {
    for case in cases {
        if !case.label.is_empty() {
            writeln!(out, "{}", case.label)?;
        }
        if let Some((heading, table)) = manifest.scheme_keys(case) {
            writeln!(out, "{heading}")?;
            table.write_text(out)?;
            writeln!(out)?;
        }
        writeln!(out, "{}", case.goal())?;
        case.table_with_ranges().write_text(out)?;
        for (cost, winner) in case.winners() {
            writeln!(out, "{cost}: {winner}")?;
        }
        writeln!(out)?;
    }
    writeln!(out, "{}\n{}", manifest.method_note(), manifest.notes_on(cases).join("\n"))
}
