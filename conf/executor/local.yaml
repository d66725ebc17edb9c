# Threads in this process.
name: local
workers: null  # null: one for each core, up to 8
