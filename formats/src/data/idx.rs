//! MNIST's IDX files: a big-endian header, and then one byte a pixel or label.

use std::io::{self, Read};
use std::path::{Path, PathBuf};

use dissent_numerics::data::Pixels;
use sha2::{Digest, Sha256};

use crate::FileError;
use crate::file::{self, MIB, unreadable};

const SIZE_LIMIT: u64 = 4096 * MIB;
const UNSIGNED_BYTES: u8 = 0x08;

/// A set whose labels have been read, and whose images have not.
pub(super) struct Images {
    pub(super) labels: Vec<u8>,
    pub(super) width: usize,
    images: IdxFile,
}

impl Images {
    /// `set` is `train` or `t10k`.
    pub(super) fn open(folder: &Path, set: &str) -> Result<Self, FileError> {
        let missing = |content| {
            let cause = format_args!("has no {set}-{content}-ubyte, gzipped or not");
            let path = folder.to_string_lossy();
            let out = shlex::try_quote(&path).unwrap_or_default();
            FileError::in_file(folder, format_args!("{cause}; `dissent fetch mnist --out {out}` downloads MNIST"))
        };
        let open = |content, rank| IdxFile::open(find(folder, set, content).ok_or_else(|| missing(content))?, rank);
        let images = open("images-idx3", 3)?;
        let mut label_file = open("labels-idx1", 1)?;
        if images.count != label_file.count {
            let cause =
                format_args!("has {} images but {} labels; fetch the files again", images.count, label_file.count);
            return Err(FileError::in_file(folder, cause));
        }
        let mut labels = Vec::new();
        label_file.for_each_item(|_, label| labels.extend_from_slice(label))?;
        Ok(Self { labels, width: images.item_size, images })
    }

    /// Keeps only the images in `shares`, each a rising list of rows, but checks and hashes them all.
    pub(super) fn read(mut self, shares: &[Vec<usize>], hash: &mut Sha256) -> Result<Vec<Pixels>, FileError> {
        let mut owners = vec![None; self.labels.len()];
        for (owner, rows) in (0u32..).zip(shares) {
            for &row in rows {
                owners[row] = Some(owner);
            }
        }
        let mut kept = vec![Pixels::new(self.images.height, self.width / self.images.height); shares.len()];

        self.images.for_each_item(|row, image| {
            hash.update(image);
            if let Some(owner) = owners[row] {
                kept[owner as usize].push(image);
            }
        })?;
        Ok(kept)
    }
}

/// Some unpackers turn `images-idx3` into `images.idx3`.
pub(super) fn find(folder: &Path, set: &str, content: &str) -> Option<PathBuf> {
    let names = [content.to_owned(), content.replace('-', ".")].map(|content| format!("{set}-{content}-ubyte"));
    names.iter().flat_map(|name| [folder.join(name), folder.join(format!("{name}.gz"))]).find(|path| path.is_file())
}

struct IdxFile {
    path: PathBuf,
    reader: Box<dyn Read>,
    count: usize,
    item_size: usize,
    height: usize,
}

impl IdxFile {
    fn open(path: PathBuf, rank: u8) -> Result<Self, FileError> {
        let mut reader = file::open(&path)?;
        let mut header = vec![[0; 4]; 1 + usize::from(rank)];
        reader.read_exact(header.as_flattened_mut()).map_err(|error| unreadable(&path, &error))?;
        if header[0] != [0, 0, UNSIGNED_BYTES, rank] {
            let cause = format_args!("is not an IDX file of bytes in {rank} dimension(s); fetch or copy it again");
            return Err(FileError::in_file(&path, cause));
        }
        let size = |bytes: &[u8; 4]| u64::from(u32::from_be_bytes(*bytes));
        let count = size(&header[1]);
        let item_size = header[2..].iter().map(size).product::<u64>();
        if !header[2..].iter().all(|side| (1..=Pixels::MAX_SIDE as u64).contains(&size(side)))
            || count * item_size > SIZE_LIMIT
        {
            let limits =
                format_args!("the limits are {} pixels a side and {} MiB in all", Pixels::MAX_SIDE, SIZE_LIMIT / MIB);
            return Err(FileError::in_file(
                &path,
                format_args!("declares {count} items of {item_size} bytes; {limits}"),
            ));
        }
        Ok(Self {
            path,
            reader,
            count: count as usize,
            item_size: item_size as usize,
            height: header.get(2).map_or(1, size) as usize,
        })
    }

    fn for_each_item(&mut self, mut take: impl FnMut(usize, &[u8])) -> Result<(), FileError> {
        let mut item = vec![0; self.item_size];
        for index in 0..self.count {
            self.reader.read_exact(&mut item).map_err(|error| match error.kind() {
                io::ErrorKind::UnexpectedEof => FileError::in_file(
                    &self.path,
                    format_args!("is truncated: it ends after {index} of {} items; fetch or copy it again", self.count),
                ),
                _ => unreadable(&self.path, &error),
            })?;
            take(index, &item);
        }
        // Reading past the end also makes gzip check its sum.
        match self.reader.read(&mut item).map_err(|error| unreadable(&self.path, &error))? {
            0 => Ok(()),
            _ => {
                Err(FileError::in_file(&self.path, "goes on after the items that it declares; fetch or copy it again"))
            }
        }
    }
}
