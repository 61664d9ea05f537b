#!/usr/bin/env bash
# Runs the driver as a job, so that you can log out. With sparsebeam on your PATH:
#
#   sbatch slurm/driver.sbatch cluster=slurm experiment=fig3 trials=6000 out=runs/fig3
#
# The arguments are those of `sparsebeam run`, or start with `resume` or `suite`. Your site's options
# for the driver go before the script's name: --partition, --account, and --mem=2G or
# --mem-per-cpu=2G if its default is less. A requeued driver picks up where it stopped, with the
# code that it started with.
#
#SBATCH --job-name=sparsebeam-driver
#SBATCH --time=12:00:00
#SBATCH --cpus-per-task=1
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@120

case "${1-}" in resume | suite) ;; *) set -- run "$@" ;; esac
sparsebeam "$@" &
driver=$!

stop_driver() {
    kill -TERM "$driver"
    wait "$driver"  # it cancels its workers first
}

# Two minutes before the wall time, stop cleanly and queue again.
trap 'stop_driver || scontrol requeue "$SLURM_JOB_ID"; exit' USR1
trap 'stop_driver; exit' TERM
wait "$driver"
