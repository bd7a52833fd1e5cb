#!/usr/bin/env bash
# The static binary looks up names in a root of Debian 13, whose name-service modules it must not load. Needs root.
# shellcheck source=tests/support.sh
source "$(dirname "$0")/support.sh"
need ip chroot unshare
! ldd "$dissent" 2>&1 | grep -q 'libc\.so' || fail "DISSENT_BIN must name a binary from scripts/build-static.sh"

namespace="dissent-names-$$"
processes=()
clean_up() {
    kill "${processes[@]}"
    ip netns delete "$namespace"
} 2>/dev/null
ip netns add "$namespace"
ip -n "$namespace" link set lo up

jail="$work/root"
"$root/tests/debian-13.sh" "$jail" libc6 libc-bin libcap2 libgcc-s1 libnss-myhostname libnss-mdns
ln -s usr/lib usr/lib64 "$jail"
cp "$dissent" "$jail/dissent"
inside=(ip netns exec "$namespace" unshare --uts sh -c 'hostname lab-7 && exec "$@"' inside chroot "$jail" /dissent)

# runs_at HOST: the coordinator listens there, and its agents dial and advertise it.
runs_at() {
    rm -rf "$jail/run"
    "${inside[@]}" coordinator "${experiment[@]}" --listen "$1:7600" --insecure --out /run >"$work/coordinator.log" 2>&1 &
    processes=($!)
    for id in 0 1; do
        "${inside[@]}" agent --coordinator "$1:7600" --advertise "$1" --insecure --wait 20 >"$work/agent-$id.log" 2>&1 &
        processes+=($!)
    done
    for process in "${processes[@]}"; do wait "$process" || fail "a process exited $? for the name $1"; done
    equals_simulation "$jail/run" "${experiment[@]}"
}

# fails_with WORDS FLAG...
fails_with() {
    local status=0
    "${inside[@]}" "${@:2}" 2>"$work/failure.log" || status=$?
    ((status == 1)) || fail "it exited $status"
    grep -q "$1" "$work/failure.log" || fail "it does not say: $1"
}

experiment=(--set graph.nodes=2 --ticks 20)
for modules in "myhostname files dns" "files mdns4_minimal [NOTFOUND=return] myhostname dns"; do
    echo "hosts: $modules" >"$jail/etc/nsswitch.conf"
    runs_at lab-7
    fails_with "the name is not known" agent --coordinator printer.local:7600 --insecure --wait 0
    fails_with "the name is not known" fetch mnist --mirror http://printer.local/
    pass "a name that only myhostname knows works under: $modules"
done

rm "$jail/usr/bin/getent"
echo "127.0.0.7 listed" >"$jail/etc/hosts"
runs_at listed
fails_with "has no getent" agent --coordinator lab-7:7600 --insecure --wait 0
pass "with no getent, /etc/hosts is read and no module is loaded"

rm -r "${jail:?}"/{etc,usr}
runs_at localhost
pass "a root that holds only the binary knows localhost"
