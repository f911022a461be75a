#!/bin/sh
# Installs what is missing on Debian or Ubuntu: `install.sh [more apt packages]`.
set -eu

missing=
for package in build-essential ca-certificates curl git pkg-config libgdal-dev qgis qgis-providers python3-qgis \
    python3-gdal python3-markdown python3-numpy python3-scipy python3-venv fonts-dejavu-core "$@"; do
    dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing="$missing $package"
done
if [ -n "$missing" ]; then
    command -v apt-get >/dev/null || { echo "Without apt, install the like of these yourself:$missing" >&2; exit 1; }
    echo "Installing:$missing"
    [ "$(id -u)" = 0 ] && as_root= || as_root=sudo
    $as_root apt-get update -qq
    # shellcheck disable=SC2086
    $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing >/dev/null
fi

needed=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' "$(dirname "$0")/../Cargo.toml")
found=$(rustc --version 2>/dev/null | cut -d ' ' -f 2)
if [ "$(printf '%s\n' "$needed" "${found:-0}" | sort -V | head -n 1)" != "$needed" ]; then
    echo "Installing Rust, since $needed or later is needed"
    if command -v rustup >/dev/null; then
        rustup toolchain install stable && rustup override set stable
    else
        curl --proto '=https' -sSf https://sh.rustup.rs | RUSTUP_INIT_SKIP_PATH_CHECK=yes sh -s -- -y --no-modify-path
    fi
fi
