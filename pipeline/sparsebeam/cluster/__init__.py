"""Running a sweep's tasks on Dask workers: local ones, SLURM's, or an existing scheduler's.

Read `pool.py` first, since `Pool` is what a sweep uses. This package knows nothing of arrays.

    settings   the config's `cluster` section
    scheduler  starts Dask's scheduler in the driver, or joins one
    relay      brings results, and news of workers, to the driver
    workers    the command that starts a worker
    fleet      keeps the right number of workers alive

A fleet's workers are child processes (`local`), steps of the SLURM job that we are in
(`allocation`), or SLURM jobs of their own (`slurm`). The other modules help to deal with SLURM.

Words used here:
    driver:       the process of the user's command, which hands out tasks and saves results.
    job:          workers that start and end together: a process, a SLURM job, or a SLURM step.
    fleet:        all the jobs that a driver has started.
    keys:         the folder of temporary TLS keys with which workers on other nodes connect.
    task slots:   a Dask worker's threads, each of which runs one block of trials at a time. Our
                  own workers have one. Those of an existing scheduler may have more.
    BLAS threads: the threads that BLAS or OpenMP use inside one method: `cluster.threads`.
"""
