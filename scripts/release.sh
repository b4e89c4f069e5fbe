#!/usr/bin/env bash
# Build static release archives and their checksums.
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
