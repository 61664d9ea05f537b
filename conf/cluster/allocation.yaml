kind: allocation
workers: null     # by default, one for each task of the SLURM allocation that the command is in
threads: null     # cores and BLAS threads for each worker; by default, those of a task
interface: null   # the driver's network interface, such as ib0; by default, its host name's
dashboard: null   # such as 127.0.0.1:8787; needs bokeh, and has no password
