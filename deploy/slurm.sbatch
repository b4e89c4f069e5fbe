#!/usr/bin/env bash
# One worker for each task; the broker and the coordinator run beside the first.
#
#   sbatch --ntasks 8 --cpus-per-task 4 deploy/slurm.sbatch PROBLEM SHARDS OUT [FLAGS]
#
# SHARDS is a folder made by `polyak shard`. It, OUT and the binary (POLYAK, or polyak
# on the PATH) must be on a shared file system. A requeued job continues from its checkpoint.
#
#SBATCH --job-name=polyak
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@60
set -euo pipefail
problem=${1:?usage: sbatch slurm.sbatch PROBLEM SHARDS OUT [FLAGS]} shards=${2:?} out=${3:?}
shift 3
polyak=${POLYAK:-polyak}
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

srun --ntasks "$tasks" --cpus-per-task "${SLURM_CPUS_PER_TASK:-1}" --no-kill --kill-on-bad-exit=0 --wait=0 \
  "$polyak" worker "$shards" --exit-after-run &

"$polyak" solve "$problem" "$shards" --out "$out" --resume --workers "$tasks" "$@" &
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
