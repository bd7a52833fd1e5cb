//! MNIST's IDX files: a big-endian header, and then one byte a pixel or label.

use std::io::{self, Read};
use std::path::{Path, PathBuf};

use dissent_numerics::data::Pixels;

use crate::error::{FileError, Result};
use crate::file::{self, MIB};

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
        let open = |content, rank| {
            let Some(path) = find(folder, set, content) else {
                let name = folder.to_string_lossy();
                let remedy = format!(
                    "`dissent fetch mnist --out {}` downloads MNIST",
                    shlex::try_quote(&name).unwrap_or_default()
                );
                return Err(fault!("has no {set}-{content}-ubyte, gzipped or not; {remedy}").in_file(folder));
            };
            IdxFile::open(&path, rank).map_err(|fault| fault.in_file(&path))
        };
        let images = open("images-idx3", 3)?;
        let mut label_file = open("labels-idx1", 1)?;
        if images.count != label_file.count {
            let fault = fault!("has {} images but {} labels; fetch the files again", images.count, label_file.count);
            return Err(fault.in_file(folder));
        }
        let mut labels = Vec::new();
        let read = label_file.for_each_item(|_, label| labels.extend_from_slice(label));
        read.map_err(|fault| fault.in_file(&label_file.path))?;
        Ok(Self { labels, width: images.item_size, images })
    }

    /// Keeps only the images in `shares`, each a rising list of rows, but checks them all and shows each to `see`.
    pub(super) fn read(mut self, shares: &[Vec<usize>], mut see: impl FnMut(&[u8])) -> Result<Vec<Pixels>, FileError> {
        let mut owners = vec![None; self.labels.len()];
        for (owner, rows) in (0u32..).zip(shares) {
            for &row in rows {
                owners[row] = Some(owner);
            }
        }
        let mut kept = vec![Pixels::new(self.images.height, self.width / self.images.height); shares.len()];
        let read = self.images.for_each_item(|row, image| {
            see(image);
            if let Some(owner) = owners[row] {
                kept[owner as usize].push(image);
            }
        });
        read.map(|()| kept).map_err(|fault| fault.in_file(&self.images.path))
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
    fn open(path: &Path, rank: u8) -> Result<Self> {
        let mut reader = file::open(path)?;
        let mut header = vec![[0; 4]; 1 + usize::from(rank)];
        reader.read_exact(header.as_flattened_mut())?;
        let has_bytes = header[0] == [0, 0, UNSIGNED_BYTES, rank];
        ensure!(has_bytes, "is not an IDX file of bytes in {rank} dimension(s); fetch or copy it again");
        let sizes: Vec<_> = header[1..].iter().map(|&bytes| u32::from_be_bytes(bytes) as usize).collect();
        let (count, sides) = (sizes[0], &sizes[1..]);
        let item_size = sides.iter().map(|&side| side as u64).product::<u64>();
        if !sides.iter().all(|side| (1..=Pixels::MAX_SIDE).contains(side)) || count as u64 * item_size > SIZE_LIMIT {
            let limits = format!("{} pixels a side and {} MiB in all", Pixels::MAX_SIDE, SIZE_LIMIT / MIB);
            bail!("declares {count} items of {item_size} bytes; the limits are {limits}");
        }
        let height = sides.first().copied().unwrap_or(1);
        Ok(Self { path: path.to_owned(), reader, count, item_size: item_size as usize, height })
    }

    fn for_each_item(&mut self, mut take: impl FnMut(usize, &[u8])) -> Result<()> {
        let mut item = vec![0; self.item_size];
        for index in 0..self.count {
            self.reader.read_exact(&mut item).map_err(|error| match error.kind() {
                io::ErrorKind::UnexpectedEof => {
                    fault!("is truncated: it ends after {index} of {} items; fetch or copy it again", self.count)
                }
                _ => error.into(),
            })?;
            take(index, &item);
        }
        // Reading past the end also makes gzip check its sum.
        ensure!(self.reader.read(&mut item)? == 0, "goes on after the items that it declares; fetch or copy it again");
        Ok(())
    }
}
