#!/usr/bin/env bash
# Makes an image that stands in for the official Rust one, from this machine's toolchain. Nothing is pulled.
set -euo pipefail
tag=${1:?usage: builder-image.sh TAG}
cd "$(dirname "$0")/.."

cargo fetch --quiet --locked
sysroot=$(rustc --print sysroot)
cargo_home=${CARGO_HOME:-$HOME/.cargo}
target=${CARGO_TARGET_DIR:-$PWD/target}
triple=$(gcc -dumpmachine)

programs=()
for name in sh dirname tr cc gcc as ld ar; do programs+=("$(command -v "$name")"); done
mapfile -t compiler < <(find "/usr/lib/gcc/$triple" -type f -perm -u+x)

# Prints a path, and every link on the way to what it names.
with_links() {
    local path=$1
    while :; do
        path="$(realpath "$(dirname "$path")")/$(basename "$path")"
        echo "$path"
        [[ -L "$path" ]] || break
        path=$(cd "$(dirname "$path")" && realpath --no-symlinks "$(readlink "$path")")
    done
}

contents() {
    local path
    find /bin /lib /lib64 -maxdepth 0 -type l
    ldd "${programs[@]}" "${compiler[@]}" "$sysroot"/bin/{cargo,rustc} 2>/dev/null | grep -o '/[^ ]* (' | cut -d' ' -f1 | sort -u |
        while read -r path; do with_links "$path"; done
    for path in "${programs[@]}" "/usr/lib/$triple"/{*crt*.o,lib{c,m,mvec,dl,rt,util,pthread}{.*,-*,_nonshared.a}}; do
        [[ ! -e "$path" ]] || with_links "$path"
    done
    find "/usr/lib/gcc/$triple" /usr/include "$sysroot"/{bin,lib} "$cargo_home"/{registry,config.toml} ! -type d
    # What a static build has already compiled saves minutes. Cargo still checks it against the sources in the image.
    find "$target"/{release,"$(rustc --print host-tuple)"} ! -type d
}

{ contents 2>/dev/null || true; } | sort -u | tar --create --no-recursion --format=pax --files-from=- 2>/dev/null |
    docker import --change "ENV PATH=$sysroot/bin:/usr/bin:/bin CARGO_HOME=$cargo_home CARGO_TARGET_DIR=$target CARGO_NET_OFFLINE=true TMPDIR=/src" - "$tag"
