//! The gRPC contract, and the transport that agents and the coordinator share.

#![warn(missing_docs)]

mod attempt;
mod codec;
mod convert;
mod function;
pub mod net;
mod part;
mod report;
mod start;

#[doc(hidden)]
pub use attempt::AttemptError;
#[doc(hidden)]
pub use convert::{checked_time, from_json, to_json};
pub use dissent_protocol::agent_driver::Malformed;
pub use function::FunctionServer;
#[doc(hidden)]
pub use part::{HeldStates, Part};
#[doc(hidden)]
pub use report::DueReport;
#[doc(hidden)]
pub use start::{RulesSupplement, to_merged_json};

/// Generated from the files in `dissent/v1`.
#[allow(clippy::all, missing_docs, unreachable_pub)]
pub mod v1 {
    include!("../generated/dissent.v1.rs");
}

/// Raised whenever two builds could not work together, or would not get the same numbers.
pub const PROTOCOL: &str = "3";

/// Raised when agents learn to run something new. An agent of an earlier revision may join the runs that it knows.
pub const REVISION: u32 = 7;

/// The metadata key of [`PROTOCOL`].
pub const PROTOCOL_KEY: &str = "dissent-protocol";
/// The metadata key of [`REVISION`]. The first release, which is revision 1, sends none.
pub const REVISION_KEY: &str = "dissent-revision";
/// The metadata key of an agent's [`Join`](v1::Join).
pub const JOIN_KEY: &str = "dissent-join-bin";
/// The metadata key of an edge's token.
pub const TOKEN_KEY: &str = "dissent-token-bin";

/// The largest message between two agents: the longest estimate, in f64.
pub const PEER_LIMIT: usize = 8 * dissent_numerics::MAX_DIMENSION + 1024;

/// The largest message between an agent and the coordinator.
pub const COORDINATOR_LIMIT: usize = 256 << 20;

const DESCRIPTORS: &[u8] = include_bytes!("../generated/descriptors.bin");
