#!/usr/bin/env bash
# Fail if anything that a release exported has been removed or changed.
#
#   scripts/check-api.sh                 compare the tree with each api/*.tar.xz
#   scripts/check-api.sh --record NAME   store the tree's API as api/NAME.tar.xz (needs GNU tar)
set -euo pipefail
if ! [[ $# == 0 || $# == 2 && $1 == --record ]]; then
  echo "usage: check-api.sh [--record NAME]" >&2
  exit 2
fi
cd "$(dirname "$0")/.."

# The internal types that exported signatures hand to users, who can then reach their fields and methods.
reachable() {
  case $1 in
  internal/kernel) echo 'Matrix|Storage' ;;
  internal/model) echo 'Source|Row' ;;
  internal/schema) echo 'Schema|Layout|Column|Role|Class|Market' ;;
  esac
}

# Export data names its source files.
GOFLAGS="$(go env GOFLAGS) -trimpath"
export GOFLAGS
module=$(go list -m)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
GOBIN=$work go install golang.org/x/exp/cmd/apidiff@v0.0.0-20261121134650-e1094eeca1b5

record() {
  local packages package
  packages=$(go list -f '{{if ne .Name "main"}}{{.ImportPath}}{{end}}' ./...)
  for package in $packages; do
    package=${package#"$module"/}
    if [[ /$package/ != */internal/* || -n $(reachable "$package") ]]; then
      mkdir -p api "$work/new/$(dirname "$package")"
      "$work/apidiff" -w "$work/new/$package.export" "$module/$package"
    fi
  done
  tar -C "$work/new" --sort=name --mtime=@0 --owner=0 --group=0 --numeric-owner --mode=a=rX,u+w -cf - . | xz >"api/$1.tar.xz"
}

# apidiff exits with 0 whatever it finds, so its output decides.
check() {
  local release files file package types changes status=0
  for release in api/*.tar.xz; do
    rm -rf "$work/old" && mkdir "$work/old"
    files=$(tar -C "$work/old" -xvJf "$release" | grep '\.export$')
    for file in $files; do
      package=${file#./} package=${package%.export}
      types=$(reachable "$package")
      changes=$("$work/apidiff" -incompatible -allow-internal "$work/old/$file" "$module/$package")
      if [[ -n $types ]]; then
        changes=$(grep -E "^- (\(\*)?($types)[.):,]" <<<"$changes" || true)
      fi
      if [[ -n $changes ]]; then
        printf '%s breaks %s:\n%s\n' "$package" "$release" "$changes" >&2
        status=1
      fi
    done
  done
  return $status
}

if (($#)); then record "$2"; else check; fi
