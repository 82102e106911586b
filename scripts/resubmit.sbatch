#!/bin/bash
# Runs a flow in sittings, and submits itself again until the flow has finished.
#
#   sbatch resubmit.sbatch case.yaml /scratch/me/case [more options of rles run]
#
# Options given to sbatch itself reach only the first sitting, so edit the lines below.
#SBATCH --job-name=rles
#SBATCH --nodes=1
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=32
#SBATCH --time=12:00:00
# A second guard, should --max-time be set too long: the run stops on this signal too.
#SBATCH --signal=USR1@300
# After a node fails or the job is pre-empted, Slurm starts it again, and it resumes.
#SBATCH --requeue
#SBATCH --open-mode=append

set -u
usage="usage: sbatch resubmit.sbatch CONFIG FOLDER [OPTION]..."
config=${1:?$usage}
folder=${2:?$usage}
# A little under --time.
max_time=${RLES_MAX_TIME:-11h50m}
cpus=${SLURM_CPUS_PER_TASK:-1}

# Pre-emption sends SIGTERM to the run but not to this script. So the job may submit its successor
# and be requeued as well; it then gives way, to leave one chain.
handover=$folder/.handed-over
if [ "${SLURM_RESTART_COUNT:-0}" -gt 0 ] && grep -qsx "$SLURM_JOB_ID" "$handover"; then
    echo "job $SLURM_JOB_ID has submitted its successor, which goes on from here"
    exit 0
fi
rm -f "$handover"

# Several tasks need a build with the feature mpi, and perhaps SLURM_MPI_TYPE=pmix.
srun --cpus-per-task="$cpus" --kill-on-bad-exit \
    "${RLES:-rles}" run "$config" --out "$folder" --resume \
    --threads "$cpus" --max-time "$max_time" "${@:3}"
status=$?

# 3 is an early stop with a checkpoint. A failure is not submitted again.
if [ "$status" -ne 3 ]; then
    exit "$status"
fi
# scancel ends this script with SIGTERM, so it never gets here.
echo "$SLURM_JOB_ID" >"$handover"
sbatch --dependency="afterany:$SLURM_JOB_ID" "$0" "$@" && exit
status=$?
rm -f "$handover"
exit "$status"
