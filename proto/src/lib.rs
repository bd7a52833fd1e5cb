//! The gRPC contract, and the transport that agents and the coordinator share.

mod attempt;
mod codec;
mod convert;
mod function;
pub mod net;

pub use attempt::AttemptError;
pub use convert::{from_json, pack, to_json, unpack};
pub use dissent_protocol::Malformed;
pub use function::FunctionServer;

/// Generated from the files in `dissent/v1`.
#[allow(clippy::all, unreachable_pub)]
pub mod v1 {
    include!("../generated/dissent.v1.rs");
}

/// Raised whenever two builds could not work together, or would not get the same numbers.
pub const PROTOCOL: &str = "6";
/// What a replica is told if the run has no place for it.
pub const NOT_NEEDED: &str = "the run has all its agents";

pub const PROTOCOL_KEY: &str = "dissent-protocol";

pub const JOIN_KEY: &str = "dissent-join-bin";
pub const TOKEN_KEY: &str = "dissent-token-bin";

/// The largest message between two agents: the longest estimate and its tracker, in f64.
pub const PEER_LIMIT: usize = 16 * dissent_numerics::MAX_DIMENSION + 1024;

/// The largest message between an agent and the coordinator, which holds all that the agent keeps. gRPC allows no more.
pub const COORDINATOR_LIMIT: usize = u32::MAX as usize;

const DESCRIPTORS: &[u8] = include_bytes!("../generated/descriptors.bin");
