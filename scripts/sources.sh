# shellcheck shell=bash
# Says whether the engine was built from the present sources. Source it with $root set to the repository.

engine=${root:?}/artifacts/bodkin/bodkin

# Lists the sources of the last successful build, and is dated when that build began.
stamp=$root/artifacts/bodkin.sources

# The list's order must not depend on the caller's locale.
LC_ALL=C
shopt -s globstar nullglob

# Sets $sources to the paths, and $source_list to the text that the stamp should hold.
find_sources() {
    local IFS=$'\n'
    sources=("$root"/global.json "$root"/Directory.* "$root"/src/**)
    source_list="${sources[*]#"$root"/}"
}

engine_is_current() {
    local built_list path
    [[ -x $engine && -f $stamp ]] || return 1
    find_sources
    IFS= read -r -d '' built_list <"$stamp"
    [[ $built_list == "$source_list" ]] || return 1
    for path in "${sources[@]}"; do
        # A folder's date also moves for an editor's hidden files; the list covers what is added and deleted.
        [[ $path -nt $stamp && ! -d $path ]] && return 1
    done
    return 0
}
