# dask.distributed, from the `dask` extra. Workers must see the same files under the same paths.
name: dask
address: null  # a scheduler to join, as in tcp://node1:8786; null starts a cluster on this machine
workers: null  # processes of a cluster on this machine; null: one for each GPU, or for each core up to 8
