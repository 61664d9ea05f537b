kind: local
workers: null     # by default, as many as the cores have room for
threads: 1        # cores and BLAS threads for each worker
dashboard: null   # such as 127.0.0.1:8787; needs bokeh
