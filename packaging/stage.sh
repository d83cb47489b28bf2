#!/bin/bash
# Usage: stage.sh FOLDER
# Lays out the built engine in FOLDER as it is to lie under a prefix. Every way of installing starts from this tree,
# which works wherever it is moved.
set -euo pipefail
umask 022

tree=$(realpath -m -- "${1:?usage: stage.sh FOLDER}")
cd -- "$(dirname -- "$0")/.."
built=artifacts/bodkin
own=$tree/lib/bodkin

# Usage: copy FOLDER FILE...
copy() {
    install -D -m 644 -t "$@"
}

install -D -t "$own" "$built/bodkin"
install -D -t "$own/gpu" "$built/gpu/bodkin-gpu"
copy "$own/gpu" "$built"/gpu/Bodkin.{Gpu.dll,Gpu.xml,Gpu.Layer.so,Linux.dll}
cp -R --no-preserve=mode "$built/sdk" "$own"
install -d "$tree/bin"
ln -s ../lib/bodkin/bodkin "$tree/bin/bodkin"

install packaging/completion/complete.sh "$own/complete"
install -D -m 644 packaging/completion/bodkin.bash "$tree/share/bash-completion/completions/bodkin"
install -D -m 644 packaging/completion/bodkin.zsh "$tree/share/zsh/site-functions/_bodkin"
copy "$tree/share/fish/vendor_completions.d" packaging/completion/bodkin.fish

copy "$tree/share/doc/bodkin" README.md LICENSE packaging/NOTICE
cp -R --no-preserve=mode docs samples "$tree/share/doc/bodkin"
install -d "$tree/share/man/man1"
packaging/man/write.sh "$own" >"$tree/share/man/man1/bodkin.1"
