#!/usr/bin/env bash
# Solve on a cluster of containers. Needs Go, Docker, and Compose v2 or docker-compose 1.29.
#
#   deploy/cluster.sh                            the sample
#   deploy/cluster.sh PROBLEM DATA... [FLAGS]    your data, with the flags of `polyak solve`
#   deploy/cluster.sh FILE.game DATA... [FLAGS]  a game, with any --set
#   deploy/cluster.sh exec [DATA...] [FLAGS] -- python3 game.py
#
# WORKERS (3) is the number of worker containers, and RESULTS (a new folder under runs/)
# is where the results go. With the RESULTS of an unfinished run, that run continues.
# A program runs in the current folder, read-only, in an image made from BASE_IMAGE, which must have
# what it needs. polyak's own Python package is added. The default has Python, NumPy and SciPy.
set -euo pipefail
deploy=$(cd "$(dirname "$0")" && pwd)
(($#)) || set -- auc "$(dirname "$deploy")/examples/wdbc.csv"
export POLYAK_PROBLEM=$1
shift

data=() reading=() solving=() serving=() settings=() shards=(/shards)
while (($#)) && [[ $1 != --* ]]; do
  data+=("$1")
  shift
done
while (($#)) && [[ $1 != -- ]]; do
  case ${1%%=*} in
    --label | --group | --weight | --offset | --na | --not-na | --skip | --sheet | --drop | --missing | --text | --format | --header | --delimiter | --decimal | --index-base)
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
    --set)
      if [[ $1 == *=* ]]; then settings+=("${1#*=}"); else shift && settings+=("${1?--set needs a value}"); fi
      ;;
    --exec-timeout)
      serving+=("$1")
      [[ $1 == *=* ]] || { shift && serving+=("${1?--exec-timeout needs a value}"); }
      ;;
    *) solving+=("$1") ;;
  esac
  shift
done
if [[ $POLYAK_PROBLEM == exec && $# -lt 2 || $POLYAK_PROBLEM != exec && (${#data[@]} == 0 || $# -gt 0) ]]; then
  echo "usage: cluster.sh [PROBLEM DATA... [FLAGS]], or cluster.sh exec [DATA...] [FLAGS] -- PROGRAM" >&2
  exit 2
fi

if docker compose version >/dev/null 2>&1; then compose=(docker compose); else compose=(docker-compose); fi
project=${COMPOSE_PROJECT_NAME:-polyak$$}
compose+=(--project-name "$project" --file "$deploy/docker-compose.yml")
export POLYAK_IMAGE=${POLYAK_IMAGE:-polyak:local}
export NATS_TOKEN=${NATS_TOKEN:-$(od -An -N24 -tx1 /dev/urandom | tr -d ' \n')}

results=${RESULTS:-runs/cluster-$(date +%Y%m%d-%H%M%S)}
mkdir -p "$results"
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
POLYAK_RESULTS=$(cd "$results" && pwd)
export POLYAK_RESULTS

# A game's text and the files of its parameters go to the coordinator alone, which sends them on.
problem=$POLYAK_PROBLEM mounts=() inputs=0
mkdir "$scratch/inputs"
# take_in copies a file, and sets inside to its path in the container.
take_in() {
  inputs=$((inputs + 1))
  inside=/inputs/$inputs/$(basename -- "$1")
  mkdir "$scratch/inputs/$inputs"
  cp -- "$1" "$scratch$inside"
  chmod -R a+rX "$scratch/inputs"
  mounts=(--volume "$scratch/inputs:/inputs:ro")
}
if [[ $problem == *.[gG][aA][mM][eE] ]]; then
  take_in "$problem"
  problem=$inside
fi
for setting in ${settings[@]+"${settings[@]}"}; do
  if [[ -f $setting ]]; then
    take_in "$setting"
    setting=$inside
  elif [[ -f ${setting#*=} ]]; then
    take_in "${setting#*=}"
    setting=${setting%%=*}=$inside
  fi
  solving+=(--set "$setting")
done

echo "building the binary and the image $POLYAK_IMAGE; the first time can take minutes" >&2
architecture=$(docker version --format '{{.Server.Arch}}')
CGO_ENABLED=0 GOOS=linux GOARCH=$architecture go build -C "$deploy/.." -o "$scratch/image/polyak" ./cmd/polyak
base=scratch
if (($#)); then
  base=${BASE_IMAGE:-polyak-python:local}
  [[ ${BASE_IMAGE:-} ]] || docker build --quiet --tag "$base" - <"$deploy/python.Dockerfile" >/dev/null
fi
mkdir -p "$scratch/image/python/polyak_binary"
cp -R "$deploy/../python/polyak" "$scratch/image/python"
cp "$deploy/../python/polyak_binary/__init__.py" "$scratch/image/python/polyak_binary"
chmod -R a+rX "$scratch/image"
docker build --quiet --tag "$POLYAK_IMAGE" --build-arg "BASE=$base" --file - "$scratch/image" <"$deploy/Dockerfile" >/dev/null

if ((${#data[@]} == 0)); then
  POLYAK_SHARDS=$POLYAK_RESULTS shards=()
elif [[ -d ${data[0]} && -f ${data[0]}/manifest.json && ${#reading[@]} == 0 ]]; then
  POLYAK_SHARDS=$(cd "${data[0]}" && pwd)
else
  POLYAK_SHARDS=$POLYAK_RESULTS/shards
  CGO_ENABLED=0 go build -C "$deploy/.." -o "$scratch/polyak" ./cmd/polyak
  "$scratch/polyak" shard "${data[@]}" --for "$POLYAK_PROBLEM" ${reading[@]+"${reading[@]}"} --out "$POLYAK_SHARDS" --force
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

# quote writes its arguments as YAML strings that Compose leaves alone.
quote() {
  for word in "$@"; do
    word=${word//\\/\\\\} word=${word//\"/\\\"} word=${word//$'\n'/\\n}
    printf '"%s", ' "${word//\$/\$\$}"
  done
}
if (($#)); then
  export POLYAK_WORK=$PWD
  echo "services: {worker: {command: [$(quote worker exec ${shards[@]+"${shards[@]}"} ${serving[@]+"${serving[@]}"} "$@")]}}" >"$scratch/worker.yml"
  compose+=(--file "$deploy/program.yml" --file "$scratch/worker.yml")
fi

trap '"${compose[@]}" down --remove-orphans --timeout 10 >/dev/null 2>&1; rm -rf "$scratch"' EXIT
"${compose[@]}" up --detach --scale "worker=${WORKERS:-3}" broker worker
echo "/results in the coordinator's container is $results" >&2
"${compose[@]}" run --rm -T --name "${project}_solve" ${mounts[@]+"${mounts[@]}"} coordinator \
  solve "$problem" ${shards[@]+"${shards[@]}"} --out /results --resume --workers "${WORKERS:-3}" \
  ${solving[@]+"${solving[@]}"} ${serving[@]+"${serving[@]}"} "$@" </dev/null
