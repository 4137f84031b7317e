# For a Slurm cluster. docs/cluster.md shows how to set the account and partition.
executor: slurm
jobs: 100
cores: 64 # a cap on each job's threads, which would otherwise be the login node's core count
latency-wait: 60
retries: 2 # memory and time double with each attempt
keep-going: true
rerun-incomplete: true
rerun-triggers: [mtime, params, input]
scheduler: greedy
quiet: [host, reason]
# Starting a job costs more than these rules do, so each population's share one.
groups:
  - records=field
  - survival=field
  - demography=field
  - sizes=field
  - agene=field
  - pedigree=field
  - ld=summary
  - abc=summary
  - reconcile=summary
