#!/usr/bin/env bash
# Regenerates every figure of the paper under runs/paper. Run it again to go on where it stopped.
#
#   examples/paper/reproduce.sh [MNIST_FOLDER]
#
# DISSENT_BIN names a binary to use in place of this checkout's, and DISSENT_OUT another folder.
set -euo pipefail
here=$(dirname "$0") mnist=${1:-mnist} out=${DISSENT_OUT:-runs/paper}

dissent() {
    if [[ -n "${DISSENT_BIN:-}" ]]; then
        "$DISSENT_BIN" "$@"
    else
        cargo run --quiet --release --manifest-path "$here/../../Cargo.toml" -- "$@"
    fi
}

dissent compare "$here/estimation.toml" --out "$out/estimation"
dissent report "$out/estimation"

if compgen -G "$mnist/train-images*" >/dev/null; then
    dissent compare "$here/mnist.toml" --data "$mnist" --out "$out/mnist"
    dissent report "$out/mnist"
else
    echo "The MNIST figures were skipped: $mnist does not hold the data."
    echo "Get it with \`dissent fetch mnist --out $mnist\`, and run this again."
fi
