//! `comparison.csv`: one row for each logged tick of each run.

use std::io::{self, Write};

use dissent_analysis::{Metrics, RUN_LABELS};
use indexmap::IndexSet;

use super::{Entry, Manifest};
use crate::history::{Sample, for_each_sample};
use crate::table::{csv_text, escape_formula};
use crate::{Folder, Result, Summary, files};

impl Manifest {
    /// Writes `comparison.csv`, of the runs that have started.
    pub fn write_rows(&self, folder: &Folder) -> Result {
        let path = |run: &Entry| folder.path().join(&run.folder);
        let summaries = self.runs.iter().map(|run| Summary::read_if_any(&path(run))).collect::<Result<Vec<_>>>()?;
        let keys: IndexSet<_> = self.runs.iter().flat_map(|run| &run.settings).map(|(key, _)| key.as_str()).collect();
        let usual: Vec<_> = Metrics::HEADER.split(',').collect();
        let further = further_columns(summaries.iter().flatten());
        folder.replace(files::COMPARISON, |file| {
            let header = RUN_LABELS.iter().chain(&keys).chain(&usual).chain(&["seconds"]).chain(&further);
            file.write_all(&csv_text([header.map(|column| escape_formula(column)).collect()])?)?;
            for (run, summary) in self.runs.iter().zip(&summaries) {
                let Some(summary) = summary else { continue };
                let labels = csv_text([labels(run, summary, &keys)])?;
                let write_row = |file: &mut dyn Write, sample: Sample| {
                    file.write_all(&labels[..labels.len() - 1])?;
                    write!(file, ",")?;
                    sample.metrics.write_cells(file, &usual)?;
                    write!(file, ",{:?},", sample.seconds)?;
                    sample.metrics.write_cells(file, &further)?;
                    writeln!(file)
                };
                let mut written = Ok(());
                let read = for_each_sample(&path(run), summary, |sample| {
                    if written.is_ok() {
                        written = write_row(file, sample);
                    }
                });
                read.map_err(io::Error::other).and(written)?;
            }
            Ok(())
        })
    }
}

/// Those that any of the runs has. Each has a count of gradients, whether or not its own log does.
fn further_columns<'a>(summaries: impl Iterator<Item = &'a Summary> + Clone) -> Vec<&'a str> {
    let is_logged = |&column: &&str| column == "gradients" || summaries.clone().any(|it| it.get(column).is_some());
    let mut columns: IndexSet<_> = Metrics::OCCASIONAL.into_iter().filter(is_logged).collect();
    columns.extend(summaries.flat_map(|summary| &summary.about.declared_columns).map(String::as_str));
    Vec::from_iter(columns)
}

/// The run's cells under [`RUN_LABELS`] and `keys`.
fn labels(run: &Entry, summary: &Summary, keys: &IndexSet<&str>) -> Vec<String> {
    let status = if summary.diverged { "diverged".to_owned() } else { summary.status.to_string() };
    let (name, repeat, seed) = (run.folder.to_string_lossy(), run.repeat.to_string(), run.seed.to_string());
    let setting = |key: &&str| run.settings.iter().rfind(|(set, _)| set == key);
    let values = keys.iter().map(|key| setting(key).map_or("", |(_, value)| value.trim_matches('"')));
    let fixed = [&*name, &run.case, run.scheme.as_str(), &run.variant, &repeat, &seed, &status];
    fixed.into_iter().chain(values).map(escape_formula).collect()
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;
    use crate::Placement;
    use crate::comparison::test_runs::write_run;

    #[test]
    fn a_declared_column_is_carried_and_is_empty_for_the_runs_without_it() {
        let root = tempfile::tempdir().unwrap();
        let entries = ["own", "randomized"].map(|scheme| {
            let summary = write_run(&root.path().join(scheme), scheme, &[(0, 2.0), (1, 1.0)]);
            Entry { folder: scheme.into(), case: "=a,\"b".to_owned(), ..Manifest::of_run(&summary).runs.remove(0) }
        });
        let own = Folder::claim(&root.path().join("own")).unwrap();
        let mut summary = Summary::read(own.path()).unwrap();
        summary.about.declared_columns.push("meetings".to_owned());
        own.replace_json(files::SUMMARY, &summary).unwrap();
        let log = fs::read_to_string(own.path().join(files::METRICS)).unwrap();
        let lines = log.lines().zip(["meetings", "", "0.5"]).map(|(line, cell)| format!("{line},{cell}\n"));
        fs::write(own.path().join(files::METRICS), lines.collect::<String>()).unwrap();

        let manifest = Manifest::new(Placement::Simulate, None, None, entries.into());
        manifest.write_rows(&Folder::claim(root.path()).unwrap()).unwrap();
        let text = fs::read_to_string(root.path().join(files::COMPARISON)).unwrap();
        let last_cells: Vec<_> = text.lines().map(|line| line.rsplit(',').next().unwrap()).collect();
        assert_eq!(last_cells, ["meetings", "", "0.5", "", ""]);
        assert!(text.contains("\nown,\"'=a,\"\"b\",own,"), "{text}");
    }
}
