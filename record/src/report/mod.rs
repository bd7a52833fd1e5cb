//! A run or a comparison as one HTML page that needs nothing else, and the page's figures as files.

mod curves;
mod figure_files;
mod page;
mod section;

use std::fs;
use std::path::{Path, PathBuf};

use dissent_protocol::Plan;

use crate::comparison::Manifest;
use crate::plot::escape;
use crate::{RecordError, Summary, files};

use figure_files::FigureFolder;
pub(crate) use page::{STYLE, table};
use section::Section;

/// A function that loads the plan of the experiment in a run folder. The caller supplies it, since this crate cannot
/// parse experiments.
pub type Planner<'a> = &'a dyn Fn(&Path) -> Result<Plan, RecordError>;

struct Figure {
    name: String,
    svg: String,
}

struct Report {
    /// One for each case.
    sections: Vec<Section>,
    footnote: String,
}

impl Report {
    fn of(folder: &Path, planner: Planner) -> Result<Self, RecordError> {
        let (manifest, is_comparison) = match Manifest::read(folder)? {
            Some(manifest) => (manifest, true),
            None => (Manifest::of_run(&Summary::read(folder)?), false),
        };
        let cases = manifest.cases(folder)?;
        let section = |case| Section::new(case, &manifest, is_comparison, planner);
        let sections = cases.iter().map(section).collect::<Result<_, _>>()?;
        let notes =
            is_comparison.then(|| manifest.method_note().to_owned()).into_iter().chain(manifest.notes_on(&cases));
        Ok(Self { sections, footnote: notes.collect::<Vec<_>>().join(" ") })
    }
}

/// The report as part of another page, with nothing written.
pub(crate) fn body(folder: &Path, planner: Planner) -> Result<String, RecordError> {
    let Report { sections, footnote } = Report::of(folder, planner)?;
    Ok(format!("{}<footer>{}</footer>\n", page::body(&sections), escape(&footnote)))
}

/// The figures of a report, with nothing written: for each, the heading that it stands under, its name and its SVG.
pub fn figures(folder: &Path, planner: Planner) -> Result<Vec<(&'static str, String, String)>, RecordError> {
    let sections = Report::of(folder, planner)?.sections;
    Ok(sections.iter().flat_map(Section::figures).map(|(heading, name, svg)| (heading, name, svg.to_owned())).collect())
}

/// Writes the report of the run or comparison in `folder` to `page`. Also saves its figures as SVG files in a folder
/// beside the page, and returns that folder's path.
pub fn write(folder: &Path, page: &Path, planner: Planner) -> Result<PathBuf, RecordError> {
    if page.metadata().is_ok_and(|file| file.is_file() && file.len() > 0) && !is_page(page) {
        return Err(RecordError::not_ours(page));
    }
    let Report { sections, footnote } = Report::of(folder, planner)?;

    let figures = FigureFolder::of(page);
    if let Some(file) = figures.path().ancestors().find(|path| path.exists() && !path.is_dir()) {
        return Err(RecordError::invalid(file, "is a file, but the report needs it as a folder; choose another --out"));
    }
    figures.clear();
    fs::create_dir_all(figures.path()).map_err(|error| RecordError::unwritable(figures.path(), &error))?;
    for (_, name, svg) in sections.iter().flat_map(Section::figures) {
        figures.add(&name, svg)?;
    }
    let name = folder.canonicalize().ok().and_then(|path| Some(path.file_name()?.to_string_lossy().into_owned()));
    let html = page::html(&name.unwrap_or_default(), &footnote, &sections);
    fs::write(page, html).map_err(|error| RecordError::unwritable(page, &error))?;
    Ok(figures.path().to_owned())
}

/// Whether the file is a report.
pub(crate) fn is_page(path: &Path) -> bool {
    fs::read_to_string(path).is_ok_and(|text| page::is_ours(&text))
}

/// Removes the figures of the folder's own report.
pub(crate) fn remove_figures(folder: &Path) {
    FigureFolder::of(&folder.join(files::REPORT)).clear();
}
