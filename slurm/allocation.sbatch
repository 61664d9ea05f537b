#!/usr/bin/env bash
# Runs a whole sweep inside one job, with a worker on each task. With sparsebeam on your PATH:
#
#   sbatch --ntasks=64 slurm/allocation.sbatch experiment=fig3 trials=6000 out=runs/fig3
#
# The arguments are those of `sparsebeam run`, or start with `resume` or `suite`. SLURM's options go
# before the script's name: --cpus-per-task gives each worker that many BLAS threads. If the job
# ends early, submit it again.
#
#SBATCH --job-name=sparsebeam
#SBATCH --time=01:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
# If a node fails, the others go on.
#SBATCH --no-kill

case "${1-}" in resume | suite) exec sparsebeam "$@" cluster=allocation ;; esac
exec sparsebeam run cluster=allocation "$@"
