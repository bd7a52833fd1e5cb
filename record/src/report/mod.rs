//! A run or a comparison as one HTML page that needs nothing else, and the page's figures as files.
//! The page holds no script, and its policy forbids any request.

mod curves;
mod figure_files;

mod section;

use std::fs;
use std::path::{Path, PathBuf};

use dissent_protocol::Plan;
use minijinja::context;
use minijinja::value::Serde;
use serde::Serialize;

use crate::comparison::Manifest;
use crate::folder::name_of;
use crate::html::{STYLE, escape, render};
use crate::{RecordError, Result, Summary, files};
use figure_files::FigureFolder;

use section::Section;

/// A function that loads the plan of the experiment in a run folder. The caller supplies it, since this crate cannot
/// parse experiments.
pub type Planner<'a> = &'a dyn Fn(&Path) -> Result<Plan>;

#[derive(Serialize)]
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
    fn of(folder: &Path, planner: Planner) -> Result<Self> {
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

/// Writes the report of the run or comparison in `folder` to `page`. Also saves its figures as SVG files in a folder
/// beside the page, and returns that folder's path.
pub fn write(folder: &Path, page: &Path, planner: Planner) -> Result<PathBuf> {
    if page.metadata().is_ok_and(|file| file.is_file() && file.len() > 0) && !is_page(page) {
        return Err(RecordError::not_ours(page));
    }
    let report = Report::of(folder, planner)?;
    let figures = FigureFolder::of(page);
    if let Some(file) = figures.path.ancestors().find(|path| path.exists() && !path.is_dir()) {
        return Err(RecordError::NotAFolder(file.into()));
    }
    figures.clear();
    fs::create_dir_all(&figures.path).map_err(|error| RecordError::Unwritable(figures.path.clone(), error))?;
    for (_, name, svg) in report.sections.iter().flat_map(Section::figures) {
        figures.add(&name, svg)?;
    }
    let name = name_of(folder).unwrap_or_default();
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
