#!/usr/bin/env bash
# Builds the release archive in dist/, and prints its path.
set -euo pipefail
cd "$(dirname "$0")/.."

stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
scripts/build-static.sh "$stage"

name="dissent-$("$stage/bin/dissent" --version | cut -d' ' -f2)-$(rustc --print host-tuple)"
mkdir -p "$stage/$name" dist
mv "$stage/bin/dissent" "$stage/$name"
git ls-files -z '*.md' 'LICENSE-*' docs examples proto/dissent | xargs -0 cp --parents --update -t "$stage/$name"
tar -C "$stage" --owner=0 --group=0 -czf "dist/$name.tar.gz" "$name"
(cd dist && sha256sum "$name.tar.gz" >"$name.tar.gz.sha256")
echo "$PWD/dist/$name.tar.gz"
