# One Slurm job with one GPU for each point of a sweep. Needs the `slurm` extra.
defaults:
  - submitit_slurm

gpus_per_node: 1
cpus_per_task: 4
mem_gb: 16
timeout_min: 120
max_num_timeout: 10  # times that a job is requeued when its time runs out; it then resumes
