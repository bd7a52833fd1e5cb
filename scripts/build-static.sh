#!/bin/sh
# Builds ROOT/bin/dissent with no need of any shared library. Linux only, with glibc 2.34 or later.
set -eu
root=${1:?usage: build-static.sh ROOT}

# Naming the target keeps the flag away from build scripts and macros, which cannot be static.
# By default, a static binary would read its random numbers from /dev/urandom, which a bare root lacks.
target=$(rustc --print host-tuple)
RUSTFLAGS='-C target-feature=+crt-static --cfg getrandom_backend="linux_getrandom"' \
    cargo install --quiet --locked --force --no-track --path "$(dirname "$0")/.." --target "$target" --root "$root"
