#!/usr/bin/env bash
# Build static release archives, Python wheels and their checksums.
# The wheels need a Python (PYTHON) with pip, setuptools and wheel.
#
#   scripts/release.sh VERSION [DIR [OS/ARCH...]]
set -euo pipefail
version=${1:?usage: release.sh VERSION [DIR [OS/ARCH...]]}
if [[ ! $version =~ ^[A-Za-z0-9][A-Za-z0-9.+_-]*$ ]]; then
  echo "release.sh: the version may hold only letters, digits and . + _ -" >&2
  exit 2
fi
root=$(cd "$(dirname "$0")/.." && pwd)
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
  cp -R "$root/README.md" "$root/docs" "$root/examples" "$name"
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
