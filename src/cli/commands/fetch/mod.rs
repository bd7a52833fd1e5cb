mod download;

use std::fs;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use download::{Downloader, Failure};
use flate2::read::GzDecoder;
use sha2::{Digest, Sha256};

use crate::cli::console;
use crate::cli::files::unwritable;
use crate::cli::hint::{self, Hint};
use crate::error::{Error, Result};

const MIRROR: &str = "https://ossci-datasets.s3.amazonaws.com/mnist/";
/// Far more than any file of MNIST holds.
const MAX_UNPACKED: u64 = 1 << 28;

/// As in examples/mnist.toml, which an installed binary does not have beside it.
const PAPERS_KEYS: [&str; 4] =
    ["data.rows=56000", "data.positive=[5,6,7,8,9]", "problem.penalize_bias=true", "step.scale=1"];

/// Name, size and SHA-256.
const MNIST: [(&str, usize, &str); 4] = [
    ("train-images-idx3-ubyte.gz", 9_912_422, "440fcabf73cc546fa21475e81ea370265605f56be210a4024d2ca8f203523609"),
    ("train-labels-idx1-ubyte.gz", 28_881, "3552534a0a558bbed6aed32b30c495cca23d567ec52cac8be1a0730e8010255c"),
    ("t10k-images-idx3-ubyte.gz", 1_648_877, "8d422c7b0a1c1c79245a5bcf07fe86e33eeafee792b84584aec276f5a2dbc4e6"),
    ("t10k-labels-idx1-ubyte.gz", 4_542, "f7ae60f92e00ec6debd23a6088c31dbd2371eca3ffa0defaefb259924204aec6"),
];

#[derive(clap::Args)]
pub(crate) struct Args {
    name: DataSet,
    /// The folder to write
    #[arg(long, default_value = "mnist", value_name = "DIR")]
    out: PathBuf,
    /// The URL of a folder that holds the files
    #[arg(long, env = "DISSENT_MIRROR", default_value = MIRROR, value_name = "URL")]
    mirror: String,
}

#[derive(Clone, Copy, ValueEnum)]
enum DataSet {
    Mnist,
}

pub(super) fn execute(Args { name: DataSet::Mnist, out, mirror }: Args) -> Result {
    let downloader = Downloader::new(&mirror)?;
    fs::create_dir_all(&out).map_err(|error| unwritable(&out, &error))?;
    if let Some((name, ..)) = MNIST.iter().find(|(name, _, sum)| is_other_data(&out.join(name), sum)) {
        return Err(Error::at(
            &out.join(name),
            "is whole, but is not MNIST's, and would be replaced; choose another --out",
        ));
    }
    for (name, size, sum) in MNIST {
        let path = out.join(name);
        let partial = out.join(format!(".{name}.partial"));
        if fs::read(&path).is_ok_and(|bytes| sha256(&bytes) == sum) {
            continue;
        }
        let url = format!("{}/{name}", mirror.trim_end_matches('/'));
        let bytes = downloader.download(&url, name, size).and_then(|bytes| match sha256(&bytes) {
            found if found == sum => Ok(bytes),
            found => Err(Failure::Checksum { found, sum }),
        });
        let bytes = bytes.map_err(|cause| {
            Error::Run(format!("cannot fetch {url}: {cause}; try again, or choose another --mirror"))
        })?;
        fs::write(&partial, bytes)
            .and_then(|()| fs::rename(&partial, &path))
            .map_err(|error| unwritable(&path, &error))?;
    }
    let keys = PAPERS_KEYS.iter().flat_map(|key| ["--set", key]);
    let next = Hint::new("run").with(["--data", &hint::as_argument(&out)]).with(keys).with(["--ticks", "1000"]);
    console::print_labelled(&[
        ("folder", format!("{}: 4 files, with the right SHA-256", out.display())),
        ("credit", "MNIST, by Yann LeCun and Corinna Cortes from NIST's data, CC BY-SA 3.0".to_owned()),
        ("next", next.to_string()),
    ])
}

/// Fashion-MNIST and others use the same names. Their files unpack, and a damaged download does not.
fn is_other_data(path: &Path, sum: &str) -> bool {
    let unpacks = |bytes: &[u8]| io::copy(&mut GzDecoder::new(bytes).take(MAX_UNPACKED), &mut io::sink()).is_ok();
    fs::read(path).is_ok_and(|bytes| sha256(&bytes) != sum && unpacks(&bytes))
}

fn sha256(bytes: &[u8]) -> String {
    hex::encode(Sha256::digest(bytes))
}
