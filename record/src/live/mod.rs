//! A run or a comparison as it stands just now, for `dissent watch`. Nothing here writes.

mod page;
mod prometheus;

use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use crate::comparison::{Entry, Manifest};
use crate::folder::{is_unlocked, name_of};
use crate::ownership::Ownership;
use crate::{Missing, Result, Status, Summary, files};

pub use page::{SCRIPT, page, report};

/// A folder that has changed so lately has a writer, even on a file system whose locks other hosts cannot see.
const LATELY: Duration = Duration::from_secs(3);

pub struct Watched {
    path: PathBuf,
    name: String,
    manifest: Option<Manifest>,
}

/// One run, as its folder says.
struct RunView {
    /// Within a comparison, the name of its folder.
    name: String,
    path: PathBuf,
    stage: Stage,
    summary: Option<Summary>,
    missing: Option<Missing>,
}

/// A comparison is at the first of these that any of its runs is at.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Stage {
    Waiting,
    Running,
    Failed,
    /// Its summary says that it is running, but no process holds its folder.
    Stopped,
    Interrupted,
    Pending,
    Finished,
}

impl Stage {
    const ALL: [Self; 7] =
        [Self::Pending, Self::Waiting, Self::Running, Self::Stopped, Self::Finished, Self::Interrupted, Self::Failed];

    fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

impl Watched {
    /// The run or the comparison in `folder`, or else the one among its subfolders that was begun last. One that is
    /// being written comes before any that is not. There may be none yet.
    pub fn find(folder: &Path) -> Result<Option<Self>> {
        let newest = || {
            let paths = fs::read_dir(folder).ok()?.filter_map(|entry| Some(entry.ok()?.path()));
            let ranked = paths.filter_map(|path| begun_at(&path).map(|begun| (!is_unlocked(&path), begun, path)));
            ranked.max().map(|(.., path)| path)
        };
        let Some(path) = begun_at(folder).map(|_| folder.to_owned()).or_else(newest) else { return Ok(None) };
        let name = name_of(&path).unwrap_or_else(|| "run".to_owned());
        Ok(Some(Self { manifest: Manifest::read(&path)?, name, path }))
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Those of its files that have the names which dissent writes, relative to [`path`](Self::path). A link is left
    /// out. A checkpoint comes before its logs, so a copy that is made in this order can be resumed.
    pub fn files(&self) -> Vec<PathBuf> {
        let runs = self.manifest.iter().flat_map(|manifest| &manifest.runs).map(|run| run.folder.as_path());
        let folders = [Path::new("")].into_iter().chain(runs);
        let is_users = |file: &Path| {
            let folder = self.path.join(file.parent().unwrap_or(file));
            files::YIELDING.iter().any(|name| file.ends_with(name) && !Ownership::of(&folder).is_ours(name))
        };
        let is_plain = |file: &PathBuf| {
            let has_no_link = file.ancestors().all(|part| part == Path::new("") || !self.path.join(part).is_symlink());
            has_no_link && self.path.join(file).is_file() && !is_users(file)
        };
        folders.flat_map(|folder| files::ALL.iter().map(|name| folder.join(name))).filter(is_plain).collect()
    }

    fn runs(&self) -> Result<Vec<RunView>> {
        let Some(manifest) = &self.manifest else { return Ok(vec![RunView::read(&self.name, self.path.clone())?]) };
        let read = |run: &Entry| RunView::read(&run.folder.to_string_lossy(), self.path.join(&run.folder));
        manifest.runs.iter().map(read).collect()
    }
}

/// When a run or a comparison was last started or resumed in this folder, if one ever was.
fn begun_at(folder: &Path) -> Option<SystemTime> {
    [files::MANIFEST, files::PROVENANCE, files::SUMMARY, files::MISSING]
        .into_iter()
        .find_map(|name| folder.join(name).metadata().ok().filter(fs::Metadata::is_file)?.modified().ok())
}

impl RunView {
    fn read(name: &str, path: PathBuf) -> Result<Self> {
        let changed = path.metadata().and_then(|folder| folder.modified());
        let is_stale = changed.is_ok_and(|changed| changed.elapsed().is_ok_and(|age| age > LATELY));
        // The lock is looked at first, since a run writes its last summary before it lets go.
        let is_abandoned = is_stale && is_unlocked(&path);
        let summary = path.join(files::SUMMARY).is_file().then(|| Summary::read(&path)).transpose()?;

        let status = summary.as_ref().map(|summary| summary.status);
        let missing = Missing::read(&path).filter(|_| status != Some(Status::Finished));
        let stage = match (status, &missing) {
            (Some(Status::Finished), _) => Stage::Finished,
            (Some(Status::Interrupted), _) => Stage::Interrupted,
            (Some(Status::Failed), _) => Stage::Failed,
            (None, None) => Stage::Pending,
            _ if is_abandoned => Stage::Stopped,
            (_, Some(_)) => Stage::Waiting,
            (_, None) => Stage::Running,
        };
        Ok(Self { name: name.to_owned(), path, stage, summary, missing })
    }
}
