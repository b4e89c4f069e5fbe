#!/usr/bin/env bash
# Make an image of this machine's Python and NumPy, with no download.
#
#   python-image.sh PYTHON IMAGE
set -euo pipefail
files=$("$1" - <<'PYTHON'
import os, sys, sysconfig
import numpy.linalg, numpy.random, hashlib, json
print(sys.executable, os.path.realpath(sys.executable), sysconfig.get_path("stdlib"), numpy.__path__[0], sep="\n")
print(*{line.split()[-1] for line in open("/proc/self/maps") if ".so" in line}, sep="\n")
PYTHON
)
# shellcheck disable=SC2086 # one path to a word
libraries=$(ldd $files 2>/dev/null | grep -Eo '[[:space:]]/[^ ]+' | tr -d ' \t' || true)
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
for file in $files $libraries; do
  mkdir -p "$stage$(dirname "$file")"
  cp -RLT "$file" "$stage$file" 2>/dev/null || true # some links lead nowhere
done
chmod 755 "$stage"
tar --create --directory "$stage" --exclude 'config-*' --exclude test --exclude tests . | docker import - "$2"
