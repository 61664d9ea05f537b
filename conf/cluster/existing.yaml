kind: existing
address: null   # such as tcp://127.0.0.1:8786
tls: null       # {ca: FILE, certificate: FILE, key: FILE}
threads: 1      # BLAS threads for each design
