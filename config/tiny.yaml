# The smallest run that goes through every rule, for tests. It never uses the network.
results: results/tiny
quick: true
external_data: offline
simulation:
  replications: 2
  grids:
    paper:
      rank: 3
      incompleteness: [complete, weak]
      correlation: none
    pamm:
      distribution: gaussian
      rank: 3
      incompleteness: weak
      correlation: none
    other_warps: null
    two_peaks:
      distribution: gaussian
    other_ends: null
    sparse: null
runtime:
  sizes: [[30, 20], [60, 20]]
  runs: 3
holdout:
  repeats: 1
