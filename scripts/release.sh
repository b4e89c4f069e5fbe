#!/usr/bin/env bash
# Build static release archives, Python wheels and their checksums.
# The wheels need a Python (PYTHON) with pip, setuptools and wheel.
#
#   scripts/release.sh VERSION [DIR [OS/ARCH...]]
#   scripts/release.sh --readme [OS]    prints the README of an archive
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)

archive_opening() {
  local shell=sh path="export PATH=\"\$PWD:\$PATH\""
  if [[ $1 == windows ]]; then shell=powershell path="\$env:Path = \"\$PWD;\$env:Path\""; fi
  cat <<EOF
This archive holds the binary, sample data and the manual. The Python package is a separate wheel of
the same release. Run these in this folder. They put polyak on your path, solve the contest, and train
a built-in classifier on breast-cancer data, with three workers sharing the rows.

\`\`\`$shell
$path
polyak solve examples/games/contest.game examples/games/contest.csv
polyak solve auc examples/wdbc.csv --workers 3
\`\`\`
EOF
}

# An archive's README is README.md with the opening at its marker, and without what stands between
# <!-- clone --> and <!-- /clone -->. A code block cannot hold markers, so its go commands are dropped.
archive_readme() {
  OPENING=$(archive_opening "$1") awk '
    function fail(why) { print "release.sh: README.md:" NR ": " why >"/dev/stderr"; failed = 1; exit 1 }
    /^<!-- archive opening -->$/ { print ENVIRON["OPENING"]; opened = 1; blank = 0; next }
    {
      rest = $0; kept = ""; cut = inside
      while (match(rest, /<!-- \/?clone -->/)) {
        if ((substr(rest, RSTART, 6) == "<!-- /") != inside) fail("the clone markers do not pair up")
        if (!inside) kept = kept substr(rest, 1, RSTART - 1)
        rest = substr(rest, RSTART + RLENGTH); inside = !inside; cut = 1
      }
      if (!inside) kept = kept rest
      if (kept ~ /^```/) fenced = !fenced
      if ((cut && kept == "") || (fenced && kept ~ /^go /) || (!fenced && blank && kept == "")) next
      if (tolower(kept) ~ /clone|(^|[^a-z])go (run|install|test|build)/) fail("this needs a clone: put it between clone markers")
      blank = (kept == "")
      print kept
    }
    END { if (!failed && (inside || !opened)) fail("a clone marker is unclosed, or that of the archive opening is missing") }
  ' "$root/README.md"
}

if [[ ${1:-} == --readme ]]; then
  archive_readme "${2:-linux}"
  exit
fi
version=${1:?usage: release.sh VERSION [DIR [OS/ARCH...]]}
if [[ ! $version =~ ^[A-Za-z0-9][A-Za-z0-9.+_-]*$ ]]; then
  echo "release.sh: the version may hold only letters, digits and . + _ -" >&2
  exit 2
fi
mkdir -p "${2:-dist}"
dist=$(cd "${2:-dist}" && pwd)
targets=("${@:3}")
((${#targets[@]})) || targets=(linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64)

python=
for candidate in ${PYTHON:+"$PYTHON"} python3 /usr/bin/python3; do
  if [[ ! $python ]] && "$candidate" -c 'import setuptools, wheel, pip' 2>/dev/null; then python=$candidate; fi
done
[[ $python ]] || echo "release.sh: no Python with pip, setuptools and wheel was found, so there will be no wheels" >&2

# The binary is static, so it meets any Linux tag.
platform() {
  case $1 in
    linux/amd64) echo manylinux2014_x86_64.musllinux_1_1_x86_64 ;;
    linux/arm64) echo manylinux2014_aarch64.musllinux_1_1_aarch64 ;;
    darwin/amd64) echo macosx_12_0_x86_64 ;;
    darwin/arm64) echo macosx_12_0_arm64 ;;
    windows/*) echo "win_${1#*/}" ;;
    *) echo "${1/\//_}" ;;
  esac
}

stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
cd "$stage"
archives=()
for target in "${targets[@]}"; do
  name=polyak_${version}_${target/\//_}
  mkdir "$name"
  archive_readme "${target%/*}" >"$name/README.md"
  cp -R "$root/docs" "$root/examples" "$name"
  mkdir "$name/deploy"
  cp "$root/deploy/slurm.sbatch" "$name/deploy"
  rm -rf "$name/examples/python/__pycache__"
  CGO_ENABLED=0 GOOS=${target%/*} GOARCH=${target#*/} go build -C "$root" -trimpath -o "$stage/$name/" \
    -ldflags "-s -w -X github.com/polyak-solver/polyak/internal/cli.version=$version" ./cmd/polyak
  if [[ $python ]]; then
    mkdir source
    cp -R "$root"/python/{polyak,pyproject.toml,setup.py} source
    mkdir source/polyak_binary
    cp "$root/python/polyak_binary/__init__.py" source/polyak_binary
    POLYAK_VERSION=$version POLYAK_PLATFORM=$(platform "$target") POLYAK_PREBUILT=$(echo "$stage/$name"/polyak*) \
      "$python" -m pip wheel --quiet --no-deps --no-build-isolation --no-index --no-cache-dir ./source
    rm -rf source
    archives+=(polyak-*-"$(platform "$target")".whl)
  fi
  if [[ $target == windows/* ]]; then
    archives+=("$name.zip")
    zip -qr "$name.zip" "$name"
  else
    archives+=("$name.tar.gz")
    tar -czf "$name.tar.gz" "$name"
  fi
done
if command -v sha256sum >/dev/null; then checksum=(sha256sum); else checksum=(shasum -a 256); fi
"${checksum[@]}" "${archives[@]}" >SHA256SUMS
mv "${archives[@]}" SHA256SUMS "$dist"
cat "$dist/SHA256SUMS"
