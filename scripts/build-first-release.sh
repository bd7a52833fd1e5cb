#!/bin/sh
# Builds ROOT/bin/dissent as it was first released, from git's history. Further arguments go to `cargo install`.
set -eu
root=${1:?usage: build-first-release.sh ROOT [--debug]}
shift
checkout=$(cd "$(dirname "$0")/.." && pwd)

# In a shared target folder, Cargo would take today's crates for the old ones.
cargo install --quiet --locked --force --no-track --git "file://$checkout" --rev 7d34f43 dissent \
    --target-dir "${CARGO_TARGET_DIR:-$checkout/target}/first-release" --root "$root" "$@"
