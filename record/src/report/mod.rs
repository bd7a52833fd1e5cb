//! A run, several runs or a comparison as one HTML page that needs nothing else, and the page's figures as files.
//! The page holds no script, and its policy forbids any request.

mod curves;
mod figure_files;
mod part;
mod section;
mod traffic;

use std::fs;
use std::path::{Path, PathBuf};

use minijinja::context;
use minijinja::value::Serde;

use crate::comparison::{Case, Manifest};
use crate::folder::name_of;
use crate::html::{STYLE, escape, render};
use crate::{RecordError, Result, Summary, files};
use figure_files::FigureFolder;
pub use part::Outline;
use part::Subject;
pub use section::Planner;
use section::Section;

struct Report {
    /// One for each case.
    sections: Vec<Section>,
    footnote: String,
}

impl Report {
    fn of_all(folders: &[PathBuf], planner: Planner) -> Result<Self> {
        if let [folder] = folders {
            return Self::of(folder, planner);
        }
        let sections = vec![Section::new(&Case::of_runs(folders)?, Subject::Overlay, None, planner)?];
        Ok(Self {
            sections,
            footnote: "The runs are not ranked, since one of each says nothing of their spread.".into(),
        })
    }

    fn of(folder: &Path, planner: Planner) -> Result<Self> {
        let (manifest, is_comparison) = match Manifest::read(folder)? {
            Some(manifest) => (manifest, true),
            None => (Manifest::of_run(&Summary::read(folder)?), false),
        };
        let cases = manifest.cases(folder)?;
        let subject = if is_comparison { Subject::Comparison } else { Subject::Run };
        let section = |case| Section::new(case, subject, manifest.scheme_keys(case), planner);
        let sections = cases.iter().map(section).collect::<Result<_, _>>()?;
        let notes =
            is_comparison.then(|| manifest.method_note().to_owned()).into_iter().chain(manifest.notes_on(&cases));
        Ok(Self { sections, footnote: notes.collect::<Vec<_>>().join(" ") })
    }

    fn body(&self) -> String {
        render(include_str!("sections.html"), context! { sections => Serde(&self.sections) })
    }
}

/// The report as part of another page, with nothing written.
pub(crate) fn body(folder: &Path, planner: Planner) -> Result<String> {
    let report = Report::of(folder, planner)?;
    Ok(format!("{}\n<footer>{}</footer>\n", report.body(), escape(&report.footnote)))
}

/// The figures of a report, with nothing written: for each, the heading that it stands under, its name and its SVG.
pub fn figures(folder: &Path, planner: Planner) -> Result<Vec<(&'static str, String, String)>> {
    let sections = Report::of(folder, planner)?.sections;
    Ok(sections.iter().flat_map(Section::figures).map(|(heading, name, svg)| (heading, name, svg.to_owned())).collect())
}

/// Writes to `page` the report of one run or comparison, or of several runs. Also saves its figures as SVG files in a
/// folder beside the page, and returns that folder's path.
pub fn write(folders: &[PathBuf], page: &Path, planner: Planner) -> Result<PathBuf> {
    if page.metadata().is_ok_and(|file| file.is_file() && file.len() > 0) && !is_page(page) {
        return Err(RecordError::not_ours(page));
    }
    let report = Report::of_all(folders, planner)?;
    let figures = FigureFolder::of(page);
    if let Some(file) = figures.path.ancestors().find(|path| path.exists() && !path.is_dir()) {
        return Err(RecordError::NotAFolder(file.into()));
    }
    figures.clear();
    fs::create_dir_all(&figures.path).map_err(|error| RecordError::Unwritable(figures.path.clone(), error))?;
    for (_, name, svg) in report.sections.iter().flat_map(Section::figures) {
        figures.add(&name, svg)?;
    }
    let name = folders.iter().filter_map(|folder| name_of(folder)).collect::<Vec<_>>().join(", ");
    let values = context! { name, style => STYLE, body => report.body(), footnote => report.footnote };
    let html = render(include_str!("page.html"), values);
    fs::write(page, html).map_err(|error| RecordError::Unwritable(page.into(), error))?;
    Ok(figures.path)
}

pub(crate) fn is_page(path: &Path) -> bool {
    let text = fs::read_to_string(path).unwrap_or_default();
    text.starts_with("<!doctype html>")
        && text.rsplit_once("<footer>").is_some_and(|(_, footer)| footer.contains("Written by dissent"))
}

/// Removes the figures of the folder's own report.
pub(crate) fn remove_figures(folder: &Path) {
    FigureFolder::of(&folder.join(files::REPORT)).clear();
}
