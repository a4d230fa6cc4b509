name: dask
address: null # of the scheduler, such as tcp://127.0.0.1:8786
# For a tls:// address, unless Dask's own configuration names these files
ca_file: null
cert: null
key: null
