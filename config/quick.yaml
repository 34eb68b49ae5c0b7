# Every stage and figure with few replications, in a results folder of its own.
results: results/quick
quick: true
simulation:
  replications: 3
  settings_per_job: 24
runtime:
  sizes: [[100, 50], [100, 100], [300, 50]]
  runs: 3
  budget_seconds: 1
holdout:
  repeats: 1
