kind: allocation
workers: null     # one for each task of the SLURM allocation that the command runs in
threads: null     # cores and BLAS threads for each worker; by default, those of a task
interface: null   # the driver's, such as ib0; by default, the address of this host's name
dashboard: null   # such as 127.0.0.1:8787; needs bokeh, and has no password
