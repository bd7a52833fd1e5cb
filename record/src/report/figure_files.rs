//! The figures of a page as files. Each ends with a signature, which tells it from a user's file, from one that a user
//! has edited, and from that of another page.

use std::fs;
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

use crate::{RecordError, Result, files};

const SIGNATURE_START: &str = "<!-- dissent report";

/// The folder that holds the figures of one page.
pub(super) struct FigureFolder {
    pub(super) path: PathBuf,
    /// A hash of the page's name, which as text might end the comment.
    page: String,
}

#[derive(PartialEq)]
enum Owner {
    ThisPage,
    OtherPage,
    User,
}

impl FigureFolder {
    /// `figures` beside the page, or `NAME-figures` where that holds those of another page.
    pub(super) fn of(page: &Path) -> Self {
        let usual = Self::named(page, files::FIGURES);
        let own = Self::named(page, &format!("{}-{}", page.file_stem().unwrap_or_default().display(), files::FIGURES));
        let is_taken = !usual.files_of(Owner::OtherPage).is_empty() || !own.files_of(Owner::ThisPage).is_empty();
        if is_taken { own } else { usual }
    }

    fn named(page: &Path, name: &str) -> Self {
        let page_name = page.file_name().unwrap_or_default().as_encoded_bytes();
        Self { path: page.with_file_name(name), page: short_hash(page_name) }
    }

    /// Removes the page's figures, but for those that have been edited.
    pub(super) fn clear(&self) {
        for path in self.files_of(Owner::ThisPage) {
            let _ = fs::remove_file(path);
        }
    }

    /// Writes `STEM.svg`, or the first of `STEM-2.svg`, `STEM-3.svg`, ... that does not exist.
    pub(super) fn add(&self, stem: &str, svg: &str) -> Result {
        let names = [format!("{stem}.svg")].into_iter().chain((2..).map(|count| format!("{stem}-{count}.svg")));
        let path = names.map(|name| self.path.join(name)).find(|path| path.symlink_metadata().is_err());
        let path = path.expect("the names never end");
        let signed = format!("{svg}{SIGNATURE_START} {} {} -->\n", self.page, short_hash(svg.as_bytes()));
        fs::write(&path, signed).map_err(|error| RecordError::Unwritable(path, error))
    }

    fn files_of(&self, owner: Owner) -> Vec<PathBuf> {
        let paths = fs::read_dir(&self.path).into_iter().flatten().flatten().map(|entry| entry.path());
        let is_figure = |path: &PathBuf| path.extension().is_some_and(|ending| ending == "svg") && path.is_file();
        paths.filter(is_figure).filter(|path| self.owner_of(path) == owner).collect()
    }

    fn owner_of(&self, path: &Path) -> Owner {
        let text = fs::read_to_string(path).unwrap_or_default().replace('\r', "");
        let Some((svg, signature)) = text.rsplit_once(SIGNATURE_START) else { return Owner::User };
        match signature.split_whitespace().collect::<Vec<_>>()[..] {
            // The first release signed with no hashes.
            ["-->"] => Owner::ThisPage,
            [_, content, "-->"] if content != short_hash(svg.as_bytes()) => Owner::User,
            [page, _, "-->"] if page == self.page => Owner::ThisPage,
            [_, _, "-->"] => Owner::OtherPage,
            _ => Owner::User,
        }
    }
}

fn short_hash(bytes: &[u8]) -> String {
    hex::encode(&Sha256::digest(bytes)[..8])
}
