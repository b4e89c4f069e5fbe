#!/usr/bin/env bash
# Run the Python package's tests on the NumPy, SciPy, pandas, scikit-learn and pyarrow of Debian testing.
# A warning fails a test, unless it is one of polyak's notes on the data. It needs root on Debian, Go and debootstrap.
#
#   scripts/test-newest-python.sh DIR [PYTEST-ARGUMENT…]
#
# The first run installs Debian testing in DIR, and later ones reuse it. Remove DIR to get newer versions.
# CI leaves this out: it takes minutes, and an upload to testing could break it on any day.
set -euo pipefail
if (($# == 0)) || [[ $1 == -* ]]; then
  echo "usage: test-newest-python.sh DIR [PYTEST-ARGUMENT…]" >&2
  exit 2
fi
root=$(realpath -m "$1")
shift
cd "$(dirname "$0")/.."

inside() {
  # The mount ends with the command, so DIR is always safe to remove.
  unshare --root "$root" --mount-proc env -i PATH=/usr/sbin:/usr/bin LANG=C.UTF-8 "$@"
}

install_debian() {
  local mirror
  if [[ -e $root && -n $(ls -A "$root") ]]; then
    echo "$root holds no finished installation: remove it, or name a new folder" >&2
    exit 2
  fi
  # shellcheck disable=SC2016 # apt fills it in
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
  debootstrap --variant=minbase testing "$root" "${mirror:?apt knows no Debian mirror: run apt-get update}"
  # It reaches the mirror as this machine's apt does.
  apt-config dump Acquire | grep -v ::IndexTargets >"$root/etc/apt/apt.conf.d/host"
  inside apt-get update -qq
  inside DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
    python3-{numpy,pandas,pyarrow,pytest,scipy,sklearn,statsmodels}
  mkdir "$root/polyak"
}

[[ -d $root/polyak ]] || install_debian
rm -rf "$root"/polyak/{python,examples}
cp -r python examples "$root/polyak"
CGO_ENABLED=0 go build -o "$root/polyak/polyak" ./cmd/polyak
inside dpkg-query --show python3{,-numpy,-pandas,-pyarrow,-scipy,-sklearn}
# Without these two, scikit-learn warns that it skips a check, and that it cannot count the cores without /sys.
inside SCIPY_ARRAY_API=1 LOKY_MAX_CPU_COUNT=1 POLYAK_BINARY=/polyak/polyak PYTHONPATH=/polyak/python \
  python3 -m pytest -q --tb=short -W error -W ignore::polyak.DataWarning /polyak/python/tests "$@"
