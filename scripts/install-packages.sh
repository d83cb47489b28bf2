#!/bin/bash
# Usage: install-packages.sh LIST...
# Installs the missing Debian packages of each scripts/packages/LIST*.txt. A line there holds a package and,
# optionally, a command that stands in for the package when it is on PATH.
set -euo pipefail

is_present() {
    local package=$1 command=$2
    [[ -n $command ]] && command -v "$command" >/dev/null && return
    [[ $(dpkg-query --show --showformat='${db:Status-Status}\n' "$package" 2>/dev/null | sort -u) == installed ]]
}

missing=()
for list in "$@"; do
    while read -r package command; do
        [[ -z $package || $package == \#* ]] || is_present "$package" "$command" || missing+=("$package")
    done < <(cat "$(dirname -- "$0")/packages/$list"*.txt)
done
((${#missing[@]} > 0)) || exit 0

if ! command -v apt-get >/dev/null; then
    echo "There is no apt-get here; cannot check or install these Debian packages: ${missing[*]}" >&2
    exit 1
fi

apt_get=(env DEBIAN_FRONTEND=noninteractive apt-get -q -o DPkg::Lock::Timeout=300)
((EUID == 0)) || apt_get=(sudo "${apt_get[@]}")

echo "Installing ${missing[*]}"
# One unreachable source fails the update, though the others may have all that is needed.
"${apt_get[@]}" update || echo "apt-get update failed; trying the package lists at hand" >&2
"${apt_get[@]}" install --yes --no-install-recommends "${missing[@]}"
