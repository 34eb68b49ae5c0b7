# The project's own benchmark, for `make benchmark`. It is made of the parts in docs/studies.md.
methods:
  fdasrsf: { function: "warpfit_study.benchmark.peers:fdasrsf", timeout: 600 }
  dba: { function: "warpfit_study.benchmark.peers:dba", timeout: 600 }

simulation:
  replications: 3
  grids:
    # Heights vary by a gain alone, by polynomials, or by smooth noise.
    clean: &kinds
      methods: &methods [auto, mixed, pamm, elastic, fgamm, fdasrsf, dba]
      most_replications: &slow_peers { fdasrsf: 1 }
      mean:
        - warpfit_study.benchmark.designs:bumps
        - warpfit_study.benchmark.designs:sigmoid
        - warpfit_study.benchmark.designs:pulse
        - warpfit_study.benchmark.designs:wave
        - warpfit_study.benchmark.designs:spikes
      warps:
        - none
        - shift
        - affine
        - warpfit_study.benchmark.designs:smooth
        - warpfit_study.benchmark.designs:rough
      distribution: gaussian
      incompleteness: complete
      rank_mode: adaptive
      penalty: auto
      times: grid
      rank: 1
      eigenvalues: [[0.000001]]
      gain_sd: 0.2
      n_curves: 20
      n_points: 60
      noise_sd: 0.01
    drifting:
      <<: *kinds
      noise_sd: 0.05
      noise_range: 0.05
    few_and_noisy:
      <<: *kinds
      rank: 2
      eigenvalues: [[0.3, 0.15]]
      n_curves: 12
      n_points: 30
      noise_sd: 0.2
    scattered:
      <<: *kinds
      mean:
        - warpfit_study.benchmark.designs:bumps
        - warpfit_study.benchmark.designs:sigmoid
        - warpfit_study.benchmark.designs:pulse
      eigenvalues: [[0.05]]
      times: independent
      incompleteness: scattered
      levels:
        scattered: { start: [0, 0.2], end: [0.8, 1] }
      n_curves: 60
      n_points: 12
      fewest_points: 6
      noise_sd: 0.03

applications:
  supernova: &real
    dataset: supernova
    fit: { incomplete: full }
    truth: { event: truth }
    methods: *methods
    replications: 2
    most_replications: *slow_peers
  river:
    <<: *real
    dataset: river
    fit: { family: gamma, incomplete: full }
    truth: { later: truth, window: [105, 195] }
  qpcr: { <<: *real, dataset: qpcr, truth: { shift: truth, window: [23, 29] } }
  bacteria:
    <<: *real
    dataset: bacteria
    fit: { incomplete: trailing }
    truth: { later: truth, window: [4, 10] }
  nmr: { <<: *real, dataset: nmr, fit: {} }
  holter: { <<: *real, dataset: holter }
  running: { <<: *real, dataset: running }
  dementia: { <<: *real, dataset: dementia }
  tide: { <<: *real, dataset: tide, truth: { shift: truth, window: [6, 18] } }
