//! End to end, through the real binary and real sockets.

mod compare;
mod engines;
mod faults;
mod fetch;
mod folder;
mod input;
mod membership;
mod paper;
mod public_data;
mod resume;
mod security;
mod support;
