#!/usr/bin/env bash
# One worker for each task; the broker and the coordinator run beside the first.
#
#   sbatch --ntasks 8 --cpus-per-task 4 deploy/slurm.sbatch PROBLEM SHARDS OUT [FLAGS]
#   sbatch --ntasks 8 deploy/slurm.sbatch FILE.game SHARDS OUT [--set NAME=VALUE] [FLAGS]
#   sbatch --ntasks 8 deploy/slurm.sbatch exec SHARDS OUT [FLAGS] -- python3 game.py
#
# SHARDS is a folder made by `polyak shard`. It, OUT and the binary (POLYAK, or polyak
# on the PATH) must be on a shared file system. A requeued job continues from its checkpoint.
# For a program that has its own rows, SHARDS is -. Only the first node reads a game and its parameters.
#
#SBATCH --job-name=polyak
#SBATCH --requeue
#SBATCH --no-kill
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@60
set -euo pipefail
problem=${1:?usage: sbatch slurm.sbatch PROBLEM SHARDS OUT [FLAGS]} shards=${2:?} out=${3:?}
shift 3
data=("$shards") flags=() serving=()
[[ $shards != - ]] || data=()
while (($#)) && [[ $1 != -- ]]; do
  case $1 in
    --exec-timeout) serving+=("$1" "${2:-}") ;;
    --exec-timeout=*) serving+=("$1") ;;
  esac
  flags+=("$1")
  shift
done
[[ $problem != exec ]] || serving=(exec "${serving[@]}")
# Under sbatch --export=NONE there may be no PATH, and go install's folder is not on the default one.
export PATH=${PATH:-/usr/local/bin:/usr/bin:/bin}:${HOME:-}/go/bin
polyak=$(command -v "${POLYAK:-polyak}") || { echo "slurm.sbatch: no polyak on the PATH: pass --export=POLYAK=FILE" >&2 && exit 2; }
host=${POLYAK_HOST:-$(hostname)}
tasks=${SLURM_NTASKS:-1}

# The token travels in the environment, where other users cannot read it.
NATS_TOKEN=$(od -An -N24 -tx1 /dev/urandom | tr -d ' \n')
export NATS_TOKEN
mkdir -p "$out"
log=$out/broker.log
: >"$log"
"$polyak" broker --listen "${POLYAK_HOST:-0.0.0.0}:0" 2>>"$log" &
broker=$!
trap 'kill $(jobs -p) 2>/dev/null || true' EXIT
port=
until [[ $port ]]; do
  kill -0 "$broker" 2>/dev/null || { cat "$log" >&2 && exit 1; }
  sleep 0.1
  port=$(sed -n 's/.*is listening.*:\([0-9][0-9]*\)".*/\1/p' "$log")
done
export NATS_URL=nats://$host:$port

# Without --export, srun would follow that of sbatch, and leave out the URL and the token.
srun --export=ALL --ntasks "$tasks" --cpus-per-task "${SLURM_CPUS_PER_TASK:-1}" --no-kill --kill-on-bad-exit=0 --wait=0 \
  "$polyak" worker "${serving[@]}" "${data[@]}" --exit-after-run "$@" &

"$polyak" solve "$problem" "${data[@]}" --out "$out" --resume --workers "$tasks" "${flags[@]}" "$@" &
solver=$!
# USR1 warns of the time limit. TERM comes with a requeue, a preemption or scancel.
out_of_time=
trap 'out_of_time=1; kill -TERM "$solver" 2>/dev/null || true' USR1
trap 'kill -TERM "$solver" 2>/dev/null || true' TERM
while :; do
  status=0
  wait "$solver" || status=$?
  kill -0 "$solver" 2>/dev/null || break
done
if [[ $out_of_time ]] && ((status > 128)); then
  scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
