kind: local
workers: null     # as many as the cores have room for
threads: 1        # cores and BLAS threads for each worker
dashboard: null   # such as 127.0.0.1:8787; needs bokeh
