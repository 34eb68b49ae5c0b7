# snakemake --profile workflow/profiles/slurm
# Add slurm_account and slurm_partition to default-resources if your cluster needs them.
executor: slurm
jobs: 200
retries: 2
latency-wait: 60
keep-going: true

# A job is a block of simulation.block_size replications of one setting. Downloads and the steps
# that take a second are local rules. A retry gets more memory and time.
default-resources:
  mem_mb: 1500 * attempt
  runtime: 30 * attempt
set-resources:
  fit_block:
    runtime: 120 * attempt
  fit_cases:
    runtime: 120 * attempt
  fit_application:
    mem_mb: 3000 * attempt
    runtime: 120 * attempt
  runtime:
    mem_mb: 3000 * attempt
    runtime: 60 * attempt
    slurm_extra: "'--exclusive'"
set-threads:
  runtime: 2
