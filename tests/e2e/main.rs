//! End to end, through the real binary and real sockets.

mod beyond;
mod compare;
mod digests;
mod divergence;
mod engines;
mod faults;
mod fetch;
mod folder;
mod graph_files;
mod hints;
mod input;
mod membership;
mod overwriting;
mod own_data;
mod paper;
mod public_data;
mod resume;
mod security;
mod shares;
mod stale;
mod support;
mod tables;
mod tree_max;
mod verdicts;
