# The paper as published. config/README.md describes every key.
results: results
quick: false

data_folder: data
data_mirror: null
external_data: auto
downloads: data/downloads.csv
download_timeout: 10

# Your own methods and data: see docs/studies.md.
methods: {}
method_timeout: 60
metrics: {}
applications: {}
cohorts: []
set_aside: { draws: 3, methods: [] }

simulation:
  replications: 100
  block_size: 100
  settings_per_job: 1
  srvf_backend: compiled
  paper_penalties:
    gaussian: { fgamm: 0.025, varem: 0.025 }
    gamma: { fgamm: 1, varem: 0.5 }

  # A grid takes from here whatever it does not set. It runs every combination of its lists.
  defaults:
    distribution: [gaussian, gamma]
    rank: [1, 3, 4]
    incompleteness: [complete, weak, strong]
    correlation: none
    rank_mode: fixed
    methods: [srvf, varem, varem_inc, fgamm, fgamm_inc, fgamm_registr, fgamm_registr_inc]
    eigenvalues: [[1], [0.7, 0.25, 0.05], [0.4, 0.3, 0.2, 0.1]]
    levels:
      complete: {}
      weak: { end: [0.7, 1] }
      strong: { end: [0.4, 1] }
      leading: { start: [0, 0.3] }
      full: { start: [0, 0.3], end: [0.7, 1] }
    n_curves: 100
    n_points: 50
    noise_sd: 0.03
    gamma_shape: 5
    penalty: paper

  grids:
    paper:
      correlation: [none, amplitude_phase, amplitude_incompleteness]
      rank_mode: [fixed, adaptive]
      text_cuts: true
      methods:
        [srvf, varem, varem_inc, varem_registr, varem_registr_inc, fgamm, fgamm_inc, fgamm_registr, fgamm_registr_inc]

    # The extension: PAMM on the paper's data sets, and on settings that were not made for it.
    pamm:
      extension: true
      most_replications: 25
      methods: pamm
      text_cuts: true
      correlation: [none, amplitude_phase, amplitude_incompleteness]
    other_warps:
      <<: &added
        extension: true
        most_replications: 25
        methods: [varem_inc, fgamm_inc, pamm]
        rank: 3
        incompleteness: weak
        times: independent
      warps: [inverse_spline, exponential, piecewise_linear]
    two_peaks:
      <<: *added
      mean: two_peaks
    other_ends:
      <<: *added
      incompleteness: [leading, full]
    sparse:
      <<: *added
      n_points: 20
      fewest_points: 10

runtime:
  sizes: [[100, 50], [100, 100], [100, 150], [1000, 50], [1000, 100], [1000, 150], [2000, 50], [3000, 50]]
  runs: 20
  fewest_runs: 3
  budget_seconds: 2

berkeley:
  draw: authors
  seed: 2021
  first_age_below: 6
  last_age_above: 9
  kept_whole: [girl12]
  penalty: 0.025
  max_iter: 10
  penalties: [0, 0.025, 1]
  templates:
    everyone: []
    girls 12–14: [girl12, girl13, girl14]
    boys 2, 3, 5, 8, 19: [boy02, boy03, boy05, boy08, boy19]
    boys 5, 30: [boy05, boy30]

seismic:
  penalty: 0.004
  mean_basis: 10
  warp_basis: 4
  explained: 0.95
  min_share: 0.02

holdout:
  repeats: 5
