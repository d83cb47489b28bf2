#!/bin/bash
# Usage: [DESTDIR=FOLDER] PREFIX=FOLDER install.sh install|uninstall
# An installation lists the files and folders that it has made, and only those are ever removed or replaced.
set -euo pipefail
umask 022

# Not every shell expands the tilde in `make PREFIX=~/folder`.
prefix=${PREFIX?}
prefix=${prefix/#\~\//"$HOME"/}
target=$(realpath -m -- "${DESTDIR:+$DESTDIR/}${prefix:-/}")
list=lib/bodkin/installed

fail() {
    echo "bodkin: $*" >&2
    exit 1
}

require_writable() {
    local folder=$1
    while [[ ! -e $folder ]]; do
        folder=$(dirname -- "$folder")
    done
    [[ -d $folder && -w $folder ]] || fail "cannot write to $folder. Use sudo, or another folder: PREFIX=~/.local"
}

is_listed() {
    grep -qsxF -- "$1" "$target/$list"
}

remove_listed() {
    local path paths
    mapfile -t paths < <(tac "$target/$list")
    for path in "${paths[@]}"; do
        if [[ $path == */ ]]; then
            # A folder stays if something else has moved in.
            rmdir -- "$target/$path" 2>/dev/null || true
        else
            rm -f -- "$target/$path"
        fi
    done
}

install_tree() {
    local path files folders
    tree=$(mktemp -d)
    trap 'rm -rf "$tree"' EXIT
    "$(dirname -- "$0")/stage.sh" "$tree"
    mapfile -t folders < <(find "$tree" -mindepth 1 -type d -printf '%P/\n')
    mapfile -t files < <(find "$tree" ! -type d -printf '%P\n')

    for path in "${files[@]}"; do
        require_writable "$target/${path%/*}"
        if [[ -e $target/$path || -L $target/$path ]] && ! is_listed "$path"; then
            fail "$target/$path is in the way, and is not from 'make install'"
        fi
    done

    [[ ! -f $target/$list ]] || remove_listed
    for path in "${folders[@]}"; do
        [[ -d $target/$path ]] || echo "$path"
    done >"$tree/$list"
    printf '%s\n' "$list" "${files[@]}" >>"$tree/$list"

    # The list goes first, so that an interrupted installation can be removed or repeated.
    mkdir -p -- "${folders[@]/#/"$target"/}"
    for path in "$list" "${files[@]}"; do
        cp --no-dereference -- "$tree/$path" "$target/$path"
    done
    echo "Installed $target/bin/bodkin"
}

uninstall_tree() {
    [[ -f $target/$list ]] || fail "'make install' has put nothing in $target. Give the same PREFIX as then."
    require_writable "$target/${list%/*}"
    remove_listed
    echo "Removed Bodkin from $target"
}

"${1:?usage: install.sh install|uninstall}_tree"
