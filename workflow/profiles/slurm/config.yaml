# snakemake --profile workflow/profiles/slurm
# Add slurm_account and slurm_partition to default-resources if your cluster needs them.
executor: slurm
jobs: 200
retries: 2
latency-wait: 60
keep-going: true

# Downloads and the steps that take a second are local rules. A retry gets more memory and time.
# Each job holds about 600 MB for Snakemake's Slurm plugin, besides its own peak. That peak is under
# 600 MB for the paper's jobs, and up to 1,900 MB for those that fit the seismic curves.
default-resources:
  mem_mb: 1500 * attempt
  runtime: 30 * attempt
set-resources:
  fit_cases:
    runtime: 120 * attempt
  fit_seismic:
    mem_mb: 3000 * attempt
  extend_seismic:
    mem_mb: 3000 * attempt
  fit_application:
    mem_mb: 3000 * attempt
    runtime: 120 * attempt
  fit_cohort:
    mem_mb: 3000 * attempt
  runtime:
    mem_mb: 3000 * attempt
    runtime: 60 * attempt
    # Resources are evaluated as Python, so text needs its inner quotes.
    slurm_extra: "'--exclusive'"
set-threads:
  runtime: 2
