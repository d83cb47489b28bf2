#!/bin/bash
# Fills artifacts/packages with the tarball, the Debian package and the NuGet packages of the built engine.
set -euo pipefail
umask 022
cd -- "$(dirname -- "$0")/.."

version=$(artifacts/bodkin/bodkin --version | cut -d' ' -f2)
name=bodkin-$version-linux-x64
packages=$PWD/artifacts/packages
work=$PWD/artifacts/packing
tree=$work/$name

pack_tarball() {
    tar --create --gzip --file "$packages/$name.tar.gz" --directory "$work" --sort=name --owner=0 --group=0 "$name"
}

# The command is static. The GPU tools need the C library that they were linked with, or a later one.
needed_libc() {
    objdump -T "$tree"/lib/bodkin/gpu/{bodkin-gpu,*.so} | grep -oP 'GLIBC_\K[0-9.]+' | sort -V | tail -n 1
}

pack_deb() {
    local root=$work/deb
    mkdir -p "$root/DEBIAN"
    cp -a "$tree" "$root/usr"

    # Debian has its own places for these.
    mv "$root"/usr/share/zsh/{site-functions,vendor-completions}
    cat LICENSE <(echo) packaging/NOTICE >"$root/usr/share/doc/bodkin/copyright"
    gzip -9n "$root/usr/share/man/man1/bodkin.1"

    sed -e "s/@VERSION@/$version/; s/@LIBC@/$(needed_libc)/; s/@SIZE@/$(du -sk "$root/usr" | cut -f1)/" \
        packaging/debian.control >"$root/DEBIAN/control"
    dpkg-deb --root-owner-group -Zgzip -z6 --build "$root" "$packages" >/dev/null
}

pack_nuget() {
    BodkinTree=$tree/ scripts/dotnet.sh pack packaging/nuget/Packages.slnx --disable-build-servers --verbosity quiet
}

rm -rf "$packages" "$work"
mkdir -p "$packages"
packaging/stage.sh "$tree"
pack_tarball
pack_deb
pack_nuget
rm -rf "$work"
ls -1 artifacts/packages/*
