"""Where blocks run: local processes, SLURM jobs, or a scheduler that already exists."""
