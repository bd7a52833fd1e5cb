#!/usr/bin/env bash
# Unpacks packages of Debian 13 into a folder, from the mirror that this Debian uses. It installs nothing.
set -euo pipefail
folder=${1:?usage: debian-13.sh FOLDER PACKAGE...}
shift
state=$(mktemp -d)
trap 'rm -rf "$state"' EXIT

# shellcheck disable=SC2016
mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] ${mirror:?run apt-get update} trixie main" >"$state/sources.list"
mkdir -p "$state/lists/partial" "$folder"
touch "$state/status"
apt=(apt-get -qq -o Dir::Etc::SourceList="$state/sources.list" -o Dir::Etc::SourceParts=- -o Dir::Cache="$state"
    -o Dir::State::Lists="$state/lists" -o Dir::State::Status="$state/status" -o APT::Sandbox::User=root
    -o Acquire::Languages=none)
"${apt[@]}" update
(cd "$state" && "${apt[@]}" download "$@")
for package in "$state"/*.deb; do dpkg-deb --extract "$package" "$folder"; done
