kind: slurm
workers: 8            # one job of one core each
walltime: "01:00:00"  # of a worker; one that ends is replaced
memory: 2G
partition: null
account: null
qos: null
interface: null       # such as ib0; by default, the address of this host's name
prologue: []          # shell lines before the worker, such as "module load octave"
directives: []        # more sbatch options, such as "--constraint=avx2"
dashboard: null       # such as 127.0.0.1:8787; needs bokeh, and has no password
