//! The gRPC contract, and the transport that agents and the coordinator share.

mod codec;
mod convert;
mod function;
pub mod net;

pub use convert::{Malformed, from_json, to_json};
pub use function::FunctionServer;

/// Generated from the files in `dissent/v1`.
#[allow(clippy::all, unreachable_pub)]
pub mod v1 {
    tonic::include_proto!("dissent.v1");
}

/// Raised whenever two builds could not work together, or would not get the same numbers.
pub const PROTOCOL: &str = "1";

pub const PROTOCOL_KEY: &str = "dissent-protocol";
pub const JOIN_KEY: &str = "dissent-join-bin";
pub const TOKEN_KEY: &str = "dissent-token-bin";

/// The largest message between two agents: the longest estimate, in f64.
pub const PEER_LIMIT: usize = 8 * dissent_model::MAX_DIMENSION + 1024;

/// The largest message between an agent and the coordinator.
pub const COORDINATOR_LIMIT: usize = 256 << 20;

const DESCRIPTORS: &[u8] = tonic::include_file_descriptor_set!("descriptors");
