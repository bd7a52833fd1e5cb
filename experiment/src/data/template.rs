//! Paths that name a file for each agent.

use std::path::{Path, PathBuf};

use dissent_numerics::graph::Site;

const ID: &str = "{id}";
const NAME: &str = "{name}";

/// Fills in `{id}` and `{name}`. A name comes from the coordinator, so it never leads to another folder or to a hidden
/// file: a slash or a first dot in it becomes `_`.
pub fn path_of_agent(path: &Path, site: Site) -> PathBuf {
    let Some(path) = path.to_str() else { return path.to_owned() };
    let mut name = site.name_or_id().replace(['/', '\\'], "_");
    if name.starts_with('.') {
        name.replace_range(..1, "_");
    }
    path.replace(ID, &site.id.to_string()).replace(NAME, &name).into()
}

pub(crate) fn is_template(path: &Path) -> bool {
    [ID, NAME].iter().any(|mark| path.to_string_lossy().contains(mark))
}

/// Whether the path is there, or that of some agent, whose name need not be known.
pub fn has_files(path: &Path) -> bool {
    let path = path.to_str().map_or(path.to_owned(), |path| path.replace(ID, "0").into());
    let Some(named) = path.ancestors().filter(|part| is_template(part)).last() else { return path.exists() };
    let pattern = named.file_name().unwrap_or_default().to_string_lossy();
    let (prefix, suffix) = (pattern.split(NAME).next(), pattern.rsplit(NAME).next());
    let matches =
        |name: &str| name.starts_with(prefix.unwrap_or_default()) && name.ends_with(suffix.unwrap_or_default());
    let mut entries = Path::new(".").join(named.parent().unwrap_or(named)).read_dir().into_iter().flatten().flatten();
    entries.any(|entry| matches(&entry.file_name().to_string_lossy()))
}
