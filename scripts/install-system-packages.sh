#!/bin/sh
# Installs what the build needs from Debian, and only what is missing.
set -eu

python=${PYTHON:-python3}
missing=""
command -v "${CXX:-c++}" >/dev/null || missing="$missing g++"
echo '#include <fftw3.h>' | "${CXX:-c++}" -E -x c++ - >/dev/null 2>&1 || missing="$missing libfftw3-dev"
"$python" -c '
import ensurepip, os, sysconfig
os.stat(sysconfig.get_path("include") + "/Python.h")
' 2>/dev/null || missing="$missing python3-venv python3-dev"
[ -n "$missing" ] || exit 0

if ! command -v apt-get >/dev/null; then
    echo "Install your system's equivalents of these Debian packages:$missing" >&2
    exit 1
fi
echo "Installing:$missing"
[ "$(id -u)" -eq 0 ] && as_root="" || as_root=sudo
$as_root apt-get update -qq
# shellcheck disable=SC2086
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq $missing
