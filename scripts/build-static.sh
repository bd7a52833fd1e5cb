#!/bin/sh
# Builds ROOT/bin/dissent with no need of any shared library. Linux only.
set -eu
root=${1:?usage: build-static.sh ROOT}

# Naming the target keeps the flag away from build scripts and macros, which cannot be static.
target=$(rustc --print host-tuple)
RUSTFLAGS='-C target-feature=+crt-static' \
    cargo install --quiet --locked --force --no-track --path "$(dirname "$0")/.." --target "$target" --root "$root"
