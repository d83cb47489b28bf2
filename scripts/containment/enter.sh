#!/bin/bash
# Usage: enter.sh TEMPORARY_FOLDER shared|private MIB TASKS SECONDS COMMAND...
# The first process of contain.sh's namespaces. It sets up what the command sees, and then becomes supervise.sh.
# Its mounts exist in these namespaces only.
set -euo pipefail
shopt -s nullglob
umask 022

(($$ == 1)) || { echo "Run scripts/contain.sh instead." >&2 && exit 2; }

temporary=$1 network=$2 limits=("${@:3:3}")
shift 5
root=$(cd -P -- "$(dirname -- "$0")/../.." && pwd)
folder=$(pwd -P)

readonly nobody=65534 other_user=65533
as_user=(setpriv --inh-caps=-all --ambient-caps=-all)
((EUID != 0)) || as_user+=("--reuid=$nobody" "--regid=$nobody" --clear-groups)

# The folders that the command needs. Each is held open, since a later mount may hide its path.
paths=() descriptors=()

# Usage: need PATH [SOURCE]
need() {
    local descriptor
    [[ $1 == /?* && $1 != /tmp && -d ${2:-$1} && -r ${2:-$1} ]] || return 0
    exec {descriptor}<"${2:-$1}"
    paths+=("$1") descriptors+=("$descriptor")
}

# A toolchain is the folder above one on PATH, unless that is a whole home.
need_toolchains() {
    local entries entry
    need "${PYENV_ROOT:-}"
    need "${RUSTUP_HOME:=$HOME/.rustup}"
    IFS=: read -r -a entries <<<"$PATH:${DOTNET_ROOT:-}:$HOME/.dotnet"
    for entry in "${entries[@]}"; do
        [[ $entry != */bin || ${entry%/*} == "$HOME" ]] || need "${entry%/*}"
        need "$entry"
    done
    export RUSTUP_HOME PATH=$PATH:$HOME/.dotnet
}

# Usage: show PATH DESCRIPTOR
# A folder on the way that the user may not enter, such as /root, is covered by an empty one that anyone may.
show() {
    local names name above=
    IFS=/ read -r -a names <<<"${1%/*}"
    for name in "${names[@]:1}"; do
        above+=/$name
        if [[ -d $above ]] && ! "${as_user[@]}" test -x "$above"; then
            mount -t tmpfs -o mode=755 tmpfs "$above"
        fi
    done
    if [[ ! $1 -ef /proc/self/fd/$2 ]]; then
        mkdir -p "$1"
        mount --no-canonicalize --rbind "/proc/self/fd/$2" "$1"
    fi
}

# The user may read the checkout, and write only to the tests' own folders.
share_checkout() {
    local own=("$root"/artifacts/{test-home,test-programs,test-results,soak})
    mkdir -p "${own[@]}"
    find "${own[@]}" -ignore_readdir_race ! -user "$nobody" -execdir chown --no-dereference "$nobody:$nobody" {} +
    find "$root" -ignore_readdir_race \( -name .git -o -user "$nobody" \) -prune \
        -o ! -type l \( ! -perm -o=r -o -perm -u=x ! -perm -o=x \) -exec chmod o+rX {} +
}

# NuGet lets only the owner run a package's programs, such as the AOT compiler. So the user gets a copy of the packages
# that this checkout has restored, and sees it at the path that the built projects refer to.
copy_packages() {
    local copy=$root/artifacts/test-home/packages package
    NUGET_PACKAGES=${NUGET_PACKAGES:-$HOME/.nuget/packages}
    export NUGET_PACKAGES=${NUGET_PACKAGES%/}
    (
        cd "$root/artifacts/test-home"
        exec 9<.
        flock 9
        "${as_user[@]}" mkdir -p packages
        while read -r package; do
            [[ ! -d packages/$package && -d $NUGET_PACKAGES/$package ]] || continue
            "${as_user[@]}" mkdir -p "draft/$package" "packages/${package%/*}"
            tar -c -C "$NUGET_PACKAGES" "$package" | "${as_user[@]}" tar -x -C draft
            "${as_user[@]}" mv "draft/$package" "packages/$package"
        done < <(sed -n 's|.*/\([^/]*/[^/]*\)/[^/]*\.nupkg\.sha512".*|\1|p' \
            /dev/null "$root"/artifacts/obj/*/project.nuget.cache | sort -u)
    )
    need "$NUGET_PACKAGES" "$copy"
}

# A test of who may connect needs a second user. This copy of env runs a command as one who owns nothing else.
offer_other_user() {
    export BODKIN_TESTS_AS_OTHER_USER=/tmp/other-user/env
    mkdir /tmp/other-user
    mount -t tmpfs -o mode=755 tmpfs /tmp/other-user
    install -o "$other_user" -g "$nobody" -m 4550 /usr/bin/env "$BODKIN_TESTS_AS_OTHER_USER"
}

((EUID == 0)) || need "${HOME:-}"
need "$root"
need "$folder"
if ((EUID == 0)); then
    need_toolchains
    share_checkout
    copy_packages
fi

# Programs name temporary files after their process ids, which repeat from one namespace to the next.
mkdir -m 1777 "$temporary/tmp"
mount --bind "$temporary/tmp" /tmp
mount -t tmpfs -o size=1g tmpfs /dev/shm
unset TMPDIR

for index in "${!paths[@]}"; do
    descriptor=${descriptors[index]}
    show "${paths[index]}" "$descriptor"
    exec {descriptor}<&-
done
cd "$folder"

if ((EUID == 0)); then
    offer_other_user
    export HOME=$root/artifacts/test-home USER=nobody LOGNAME=nobody
    unset DOTNET_CLI_HOME "${!XDG_@}"
fi

[[ $network == shared ]] || PATH=$PATH:/usr/sbin ip link set lo up

exec "$root/scripts/containment/supervise.sh" "${limits[@]}" "${as_user[@]}" "$@"
