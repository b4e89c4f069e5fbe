#!/usr/bin/env bash
# Solve on a cluster of containers. Needs Go, Docker, and Compose v2 or docker-compose 1.29.
#
#   deploy/cluster.sh                            the sample
#   deploy/cluster.sh PROBLEM DATA... [FLAGS]    your data, with the flags of `polyak solve`
#
# WORKERS (3) is the number of worker containers, and RESULTS (a new folder under runs/)
# is where the results go. With the RESULTS of an unfinished run, that run continues.
set -euo pipefail
deploy=$(cd "$(dirname "$0")" && pwd)
(($#)) || set -- auc "$(dirname "$deploy")/examples/wdbc.csv"
export POLYAK_PROBLEM=$1
shift

data=() reading=() solving=()
while (($#)) && [[ $1 != --* ]]; do
  data+=("$1")
  shift
done
while (($#)); do
  case ${1%%=*} in
    --label | --group | --drop | --missing | --text | --format | --header | --delimiter | --decimal | --index-base)
      if [[ $1 != *=* ]]; then
        reading+=("$1")
        shift
      fi
      reading+=("${1?a reading flag needs a value}")
      ;;
    --out | --out=* | --workers | --workers=*)
      echo "cluster.sh: set RESULTS and WORKERS in place of --out and --workers" >&2
      exit 2
      ;;
    *) solving+=("$1") ;;
  esac
  shift
done
if ((${#data[@]} == 0)); then
  echo "usage: cluster.sh [PROBLEM DATA... [FLAGS]]" >&2
  exit 2
fi

if docker compose version >/dev/null 2>&1; then compose=(docker compose); else compose=(docker-compose); fi
project=${COMPOSE_PROJECT_NAME:-polyak$$}
compose+=(--project-name "$project" --file "$deploy/docker-compose.yml")
export POLYAK_IMAGE=${POLYAK_IMAGE:-polyak:local}
export NATS_TOKEN=${NATS_TOKEN:-$(od -An -N24 -tx1 /dev/urandom | tr -d ' \n')}

results=${RESULTS:-runs/cluster-$(date +%Y%m%d-%H%M%S)}
mkdir -p "$results" "$deploy/build"
POLYAK_RESULTS=$(cd "$results" && pwd)
export POLYAK_RESULTS

architecture=$(docker version --format '{{.Server.Arch}}')
CGO_ENABLED=0 GOOS=linux GOARCH=$architecture go build -C "$deploy/.." -o "$deploy/build/polyak" ./cmd/polyak
docker build --quiet --tag "$POLYAK_IMAGE" --file - "$deploy/build" <"$deploy/Dockerfile" >/dev/null

if [[ -d ${data[0]} && ${#reading[@]} == 0 ]]; then
  POLYAK_SHARDS=$(cd "${data[0]}" && pwd)
else
  POLYAK_SHARDS=$POLYAK_RESULTS/shards
  host=$(mktemp)
  CGO_ENABLED=0 go build -C "$deploy/.." -o "$host" ./cmd/polyak
  status=0
  "$host" shard "${data[@]}" --for "$POLYAK_PROBLEM" ${reading[@]+"${reading[@]}"} --out "$POLYAK_SHARDS" --force || status=$?
  rm "$host"
  ((status == 0)) || exit "$status"
  if [[ $(id -u) == 0 ]]; then chown -R 65532:65532 "$POLYAK_SHARDS"; fi
fi
export POLYAK_SHARDS

# The containers run as you, so that the results are yours, but never as root.
POLYAK_USER=$(id -u):$(id -g)
if [[ $(id -u) == 0 ]]; then
  POLYAK_USER=65532:65532
  chown "$POLYAK_USER" "$POLYAK_RESULTS"
fi
export POLYAK_USER

trap '"${compose[@]}" down --timeout 10 >/dev/null 2>&1' EXIT
"${compose[@]}" up --detach --scale "worker=${WORKERS:-3}" broker worker
echo "/results in the coordinator's container is $results" >&2
"${compose[@]}" run --rm -T --name "${project}_solve" coordinator \
  solve "$POLYAK_PROBLEM" /shards --out /results --resume --workers "${WORKERS:-3}" ${solving[@]+"${solving[@]}"} </dev/null
