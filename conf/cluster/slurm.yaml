kind: slurm
workers: 8            # over all the jobs
workers_per_job: 1    # or node, for all the cores that a job is given
threads: 1            # cores and BLAS threads for each worker
walltime: "01:00:00"  # of a job; one that ends is replaced
memory: 2G            # for each worker; null leaves it to SLURM
partition: null
account: null
qos: null
interface: null       # the driver's network interface, such as ib0; by default, its host name's
prologue: []          # shell lines before the workers, such as "module load octave"
directives: []        # more sbatch options, such as "--gpus=1"; they outrank the keys above
dashboard: null       # such as 127.0.0.1:8787; needs bokeh, and has no password
