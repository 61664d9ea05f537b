kind: local
workers: null     # one for each core
dashboard: null   # such as 127.0.0.1:8787; needs bokeh
