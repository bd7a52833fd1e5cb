//! gzip, bzip2, xz, and a zip archive of one file.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use zip::ZipArchive;
use zip::result::ZipError;

use super::{BUFFER, MIB, check_size, damaged};
use crate::error::Result;
use crate::wording::list;

/// Up to this size a file is unpacked at once. A larger one is measured first, so that a bomb costs no more memory.
const UNMEASURED: u64 = 64 * MIB;
/// `xz -9` needs 65 MiB.
const XZ_MEMORY_KIB: u32 = 256 << 10;
/// A zip archive may hold a file that is compressed itself.
const MAX_LAYERS: usize = 2;

pub(super) type Archive<'a> = ZipArchive<Cursor<&'a [u8]>>;

#[derive(Clone, Copy, PartialEq)]
enum Packing {
    Gzip,
    Bzip2,
    Xz,
    Zip,
}

impl Packing {
    fn of(start: &[u8]) -> Option<Self> {
        match start {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] | [b'B', b'Z', b'h', _, 0x17, ..] => Some(Self::Bzip2),
            [0xfd, b'7', b'z', b'X', b'Z', ..] => Some(Self::Xz),
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Some(Self::Zip),
            _ => None,
        }
    }
}

/// Passes on a stream that is not compressed, and a zip archive too, since that cannot be read as a stream.
pub(super) fn decompress<'a>(mut source: impl BufRead + 'a) -> io::Result<Box<dyn Read + 'a>> {
    let decoder: Box<dyn Read> = match Packing::of(source.fill_buf()?) {
        Some(Packing::Gzip) => Box::new(flate2::bufread::MultiGzDecoder::new(source)),
        Some(Packing::Bzip2) => Box::new(bzip2::bufread::MultiBzDecoder::new(source)),
        Some(Packing::Xz) => Box::new(lzma_rust2::XzReader::new_mem_limit(source, true, XZ_MEMORY_KIB)),
        Some(Packing::Zip) | None => return Ok(Box::new(source)),
    };
    Ok(Box::new(BufReader::with_capacity(BUFFER, decoder)))
}

pub(super) fn is_workbook(bytes: &[u8]) -> bool {
    Packing::of(bytes) == Some(Packing::Zip)
        && open_archive(bytes).is_ok_and(|archive| archive.index_for_name("xl/workbook.xml").is_some())
}

/// Leaves a workbook as it is, though it is a zip archive.
pub(super) fn unpack(mut bytes: Vec<u8>, limit: u64) -> Result<Vec<u8>> {
    let mut layers = 0;
    while let Some(packing) = Packing::of(&bytes).filter(|_| !is_workbook(&bytes)) {
        ensure!(layers < MAX_LAYERS, "is packed more often than the limit of {MAX_LAYERS} times; unpack it");
        layers += 1;
        bytes = if packing == Packing::Zip {
            let mut archive = open_archive(&bytes)?;
            let member = only_member(&archive)?;
            within_limit(limit, |most, out| copy_member(&mut archive, member, most, out))?
        } else {
            within_limit(limit, |most, out| {
                decompress(&bytes[..]).and_then(|stream| io::copy(&mut stream.take(most), out)).map_err(damaged)
            })?
        };
    }
    Ok(bytes)
}

/// `copy` unpacks at most so many bytes, from the start, and counts them.
fn within_limit(limit: u64, mut copy: impl FnMut(u64, &mut dyn io::Write) -> Result<u64>) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if copy(UNMEASURED, &mut bytes)? == UNMEASURED {
        bytes = Vec::new();
        let size = copy(limit + 1, &mut io::sink())?;
        check_size(size, limit)?;
        bytes.reserve_exact(size as usize);
        copy(size, &mut bytes)?;
    }
    check_size(bytes.len() as u64, limit).map(|()| bytes)
}

pub(super) fn open_archive(bytes: &[u8]) -> Result<Archive<'_>> {
    ZipArchive::new(Cursor::new(bytes)).map_err(damaged)
}

pub(super) fn copy_member(archive: &mut Archive, member: usize, most: u64, out: &mut dyn io::Write) -> Result<u64> {
    let file = archive.by_index(member).map_err(|error| match error {
        ZipError::UnsupportedArchive(_) | ZipError::CompressionMethodNotSupported(_) => {
            fault!("is a zip archive with a password, or with a rare kind of compression; unpack it")
        }
        error => damaged(error),
    })?;
    io::copy(&mut file.take(most), out).map_err(damaged)
}

/// Folders do not count, nor what macOS adds.
fn only_member(archive: &Archive) -> Result<usize> {
    let is_content =
        |name: &str| !name.ends_with(['/', '\\']) && !name.starts_with("__MACOSX/") && !name.ends_with(".DS_Store");
    let names = archive.file_names_raw().map(String::from_utf8_lossy).enumerate();
    let (members, names): (Vec<_>, Vec<_>) = names.filter(|(_, name)| is_content(name)).unzip();
    let has = |wanted: &str| names.iter().any(|name| name == wanted);
    match members[..] {
        [member] => Ok(member),
        [] => Err(fault!("is a zip archive with no file in it; fetch or copy it again")),
        _ if has("xl/workbook.bin") || (has("mimetype") && has("content.xml")) => {
            Err(fault!("is an .xlsb or OpenDocument file; save it as .xlsx or CSV"))
        }
        _ if has("format.npy") && has("shape.npy") => Err(fault!(
            "is a sparse matrix of SciPy's; convert it with \
             `scipy.io.mmwrite(NEW, scipy.sparse.load_npz(FILE))`, or a table with scikit-learn's `dump_svmlight_file`"
        )),
        _ => Err(fault!("is a zip archive of {} files ({}); unpack it, and name one", names.len(), list(&names))),
    }
}
