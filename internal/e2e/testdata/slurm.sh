#!/usr/bin/env bash
# Submit a job to a one-node Slurm, requeue it mid-run, and wait for its end. It must run
# in namespaces of its own, where Slurm sees only loopback and ends with this script.
#
#   slurm.sh DIR SBATCH_FILE PROBLEM SHARDS OUT [FLAGS]
set -euo pipefail
dir=$1 out=$5
shift
ip link set lo up
ip address add 127.0.0.2/8 dev lo # with only 127.0.0.1, getaddrinfo finds no IPv4
hostname localhost
mkdir -p "$dir/state" "$dir/spool"
cd "$dir"
export SLURM_CONF=$dir/slurm.conf POLYAK_HOST=127.0.0.1
cat >"$SLURM_CONF" <<CONF
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
AuthType=auth/none
CredType=cred/none
MpiDefault=none
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=1,batch_sched_delay=0
StateSaveLocation=$dir/state
SlurmdSpoolDir=$dir/spool
SlurmctldPidFile=$dir/slurmctld.pid
SlurmdPidFile=$dir/slurmd.pid
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2
PartitionName=all Nodes=ALL Default=YES
CONF
slurmctld -D >slurmctld.log 2>&1 &
slurmd -D >slurmd.log 2>&1 &
trap 'tail -n 20 ./*.log' EXIT
until sinfo --noheader --format %t 2>/dev/null | grep -q idle; do sleep 0.2; done

job=$(sbatch --parsable --export "${EXPORT:-ALL}" --ntasks 2 --output job.log "$@")
state() { squeue --noheader --states all --jobs "$job" --format %T; }
until [[ -e $out/checkpoint.bin || $(state) == FAILED ]]; do sleep 0.05; done
scontrol requeue "$job"
until [[ $(state) == PENDING ]]; do sleep 0.2; done
sleep 1.1 # Slurm refuses a start in the second of the kill
scontrol update "JobId=$job" StartTime=now
until [[ $(state) =~ COMPLETED|FAILED ]]; do sleep 0.2; done
scontrol show job "$job" | grep -Eo 'Restarts=[0-9]+|ExitCode=[0-9]+'
