#!/usr/bin/env bash
# Start a one-node SLURM on loopback, run the workflow through it and locally, compare, and stop it.
# Needs root, Debian's slurm-wlm and munge, and .venv. Arguments go to Snakemake in both runs.
set -euo pipefail
cd "$(dirname "$0")/../.."

work=$(mktemp -d)
chmod 755 "$work"
daemons=()
stop() {
    local status=$?
    scancel --me 2>/dev/null || true
    kill "${daemons[@]}" 2>/dev/null || true
    wait
    if ((status)); then echo "The logs are kept in $work." >&2; else rm -rf "$work"; fi
}
trap stop EXIT

node=$(hostname -s)
export SLURM_CONF="$work/slurm.conf"
mkdir "$work/state" "$work/spool" "$work/bin"
cat >"$SLURM_CONF" <<CONF
ClusterName=loopback
SlurmctldHost=$node(127.0.0.1)
SlurmctldPort=16817
SlurmdPort=16818
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$work/munge.socket
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
JobCompType=jobcomp/filetxt
JobCompLoc=$work/jobs.txt
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
MinJobAge=3600
NodeName=$node NodeAddr=127.0.0.1 CPUs=$(nproc) RealMemory=2000
PartitionName=main Nodes=$node Default=YES State=UP
CONF

# SLURM_CONF does not reach a job's own srun, which would then look for another cluster.
printf '#!/bin/sh\nSLURM_CONF="%s" exec "%s" "$@"\n' "$SLURM_CONF" "$(command -v srun)" >"$work/bin/srun"
chmod +x "$work/bin/srun"
PATH="$work/bin:$PATH"

mungekey --create --keyfile "$work/munge.key"
munged --foreground --force --key-file "$work/munge.key" --socket "$work/munge.socket" \
    --pid-file "$work/munged.pid" --seed-file "$work/munged.seed" 2>"$work/munged.log" &
daemons+=($!)
sleep 1
slurmctld -D 2>"$work/slurmctld.log" &
daemons+=($!)
slurmd -D 2>"$work/slurmd.log" &
daemons+=($!)
if ! timeout 30 bash -c 'until sinfo --noheader 2>/dev/null | grep -q idle; do sleep 1; done'; then
    tail "$work"/*.log
    echo "SLURM did not start: see its logs above." >&2
    exit 1
fi

snakemake=("$PWD/.venv/bin/python" -m snakemake "$@")
# This SLURM has no accounting database, so sacct cannot report on jobs.
"${snakemake[@]}" --directory "$work/cluster" --profile profiles/slurm --slurm-status-command squeue
"${snakemake[@]}" --directory "$work/local" --cores 2 --quiet all

echo "SLURM completed $(grep -c JobState=COMPLETED "$work/jobs.txt") jobs."
diff --recursive "$work"/{cluster,local}/data
diff --recursive "$work"/{cluster,local}/figures
cmp "$work"/{cluster,local}/reports/claims.csv
echo "The data, figures and claims equal those of the local run, byte for byte."
