//! A run or a comparison as one HTML page that needs nothing else, and the page's figures as files.

mod curves;
mod page;
mod section;

use std::fs;
use std::path::{Path, PathBuf};

use dissent_model::Plan;

use crate::comparison::{Manifest, slug};
use crate::{RecordError, Summary, files};

/// Gives the plan of the experiment that a run folder holds.
pub type Planner<'a> = &'a dyn Fn(&Path) -> Result<Plan, RecordError>;

/// Ends each figure's file, so that those of an earlier report can be told from the user's own.
const SIGNATURE: &str = "<!-- dissent report -->\n";

struct Figure {
    name: String,
    svg: String,
}

/// Writes the page, with its figures in a folder beside it. Gives that folder.
pub fn write(folder: &Path, page: &Path, planner: Planner) -> Result<PathBuf, RecordError> {
    if page.metadata().is_ok_and(|file| file.is_file() && file.len() > 0) && !is_page(page) {
        return Err(RecordError::not_ours(page));
    }
    let (manifest, is_comparison) = match Manifest::read(folder)? {
        Some(manifest) => (manifest, true),
        None => (Manifest::of_run(&Summary::read(folder)?), false),
    };
    let cases = manifest.cases(folder)?;
    let sections =
        cases.iter().map(|case| section::Section::new(case, is_comparison, planner)).collect::<Result<Vec<_>, _>>()?;

    let beside = page.parent().unwrap_or(Path::new(""));
    let figures = beside.join(files::FIGURES);
    remove_figures(beside);
    fs::create_dir_all(&figures).map_err(|error| RecordError::unwritable(&figures, &error))?;
    let save = |path: &Path, text: &str| fs::write(path, text).map_err(|error| RecordError::unwritable(path, &error));
    for (case, section) in cases.iter().zip(&sections) {
        for Figure { name, svg } in section.figures() {
            let stem = slug(&format!("{} {name}", slug(&case.label).chars().take(40).collect::<String>()));
            let mut names = (1..).map(|count| {
                figures.join(if count == 1 { format!("{stem}.svg") } else { format!("{stem}-{count}.svg") })
            });
            names.find(|path| !path.exists()).map_or(Ok(()), |path| save(&path, &format!("{svg}{SIGNATURE}")))?;
        }
    }
    let name = folder.canonicalize().ok().and_then(|path| Some(path.file_name()?.to_string_lossy().into_owned()));
    let notes = is_comparison.then(|| manifest.method_note()).into_iter().chain([manifest.timing_note()]);
    save(page, &page::html(&name.unwrap_or_default(), &notes.collect::<Vec<_>>().join(" "), &sections))?;
    Ok(figures)
}

/// Whether the file is a report.
pub(crate) fn is_page(path: &Path) -> bool {
    fs::read_to_string(path).is_ok_and(|text| page::is_ours(&text))
}

pub(crate) fn remove_figures(folder: &Path) {
    for path in fs::read_dir(folder.join(files::FIGURES)).into_iter().flatten().flatten().map(|entry| entry.path()) {
        if path.extension().is_some_and(|ending| ending == "svg")
            && fs::read(&path).is_ok_and(|text| text.ends_with(SIGNATURE.as_bytes()))
        {
            let _ = fs::remove_file(path);
        }
    }
}
