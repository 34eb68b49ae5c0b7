# The project's own benchmark, for `make benchmark`. It is made of the parts in docs/studies.md.
methods:
  # The first setting of each sweep is the package's default.
  fdasrsf:
    function: warpfit_study.benchmark.peers:fdasrsf
    timeout: 900
    sweep: { smoothdata: [false, true], lam: [0, 0.1, 1] }
  fdars:
    function: warpfit_study.benchmark.peers:fdars
    timeout: 900
    sweep: { band: [1, 0.25, 0.1], lam: [0, 0.1, 1] }
  dba:
    function: warpfit_study.benchmark.peers:dba
    timeout: 900
    sweep: { window: [1, 0.1, 0.05] }
  affinewarp:
    function: warpfit_study.benchmark.peers:affinewarp
    timeout: 900
    sweep: { knots: [0, shift, 2], penalty: [0, 0.1] }
  skfda:
    function: warpfit_study.benchmark.peers:skfda
    timeout: 900
    sweep: { max_iter: [5, 50], smoothed: [false, true] }
  # Under its usual name, a grid would run it as the paper does, with the ends pinned.
  FGAMM: { method: fgamm }
  without:
    function: warpfit_study.benchmark.ablation:without
    timeout: 900
    sweep: { part: [heavy tails, noise profile, serial noise, smooth heights] }

cohorts: [smocc, actg315, penguin, berkeley_cohort]

simulation:
  replications: 3
  settings_per_job: 25
  grids:
    # Heights vary by a gain alone, by polynomials, or by smooth noise.
    clean: &kinds
      # Each rival has the best setting of the grid `sweep`. The report says if it no longer is.
      methods:
        - auto
        - pamm
        - elastic
        - FGAMM
        - &fdasrsf "fdasrsf[smoothdata=True, lam=0.1]"
        - &fdars "fdars[band=0.1, lam=0.1]"
        - &dba "dba[window=0.1]"
        - &affinewarp "affinewarp[knots=0, penalty=0.1]"
        - &skfda "skfda[max_iter=50, smoothed=True]"
        - &dba_default "dba[window=1]"
        - &skfda_default "skfda[max_iter=5, smoothed=False]"
      most_replications: { pamm: 1, mixed: 1, without: 1, *fdasrsf : 1, *fdars : 1, *affinewarp : 1 }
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
      methods: &with_ablation
        [auto, pamm, elastic, FGAMM, *fdasrsf, *fdars, *dba, *affinewarp, *skfda, *dba_default, *skfda_default, mixed, without]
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
    counts: &few_kinds
      <<: *kinds
      methods: *with_ablation
      mean: [warpfit_study.benchmark.designs:log_bumps, warpfit_study.benchmark.designs:log_pulse]
      warps: [shift, warpfit_study.benchmark.designs:smooth]
      distribution: poisson
      eigenvalues: [[0.05]]
      gain_sd: 0.1
    skewed:
      <<: *few_kinds
      distribution: gamma
    overdispersed: &other_family
      <<: *few_kinds
      # elastic and FGAMM do not take these families.
      methods: [auto, pamm, *fdasrsf, *fdars, *dba, *affinewarp, *skfda, *dba_default, *skfda_default]
      distribution: negative_binomial
    with_zeros:
      <<: *other_family
      distribution: tweedie
    shares:
      <<: *other_family
      mean: warpfit_study.benchmark.designs:logit_bumps
      distribution: beta
    paper_design:
      methods: *with_ablation
      most_replications: 1
      distribution: [gaussian, gamma]
      rank: 3
      incompleteness: weak
      rank_mode: adaptive
      penalty: auto
    # Where the rivals' settings are chosen. No other grid has this noise, so none has its data.
    sweep:
      <<: *kinds
      methods: [auto, fdasrsf, fdars, dba, affinewarp, skfda]
      most_replications: 1
      mean: [warpfit_study.benchmark.designs:bumps, warpfit_study.benchmark.designs:pulse]
      warps: [shift, warpfit_study.benchmark.designs:smooth]
      n_curves: 12
      n_points: 50
      noise_sd: [0.02, 0.15]

set_aside:
  methods: [auto, xcorr, elastic, *fdars, *dba, *affinewarp, *skfda]

applications:
  supernova: &real
    dataset: supernova
    fit: { incomplete: full }
    truth: { event: truth }
    methods:
      - auto
      - pamm
      - elastic
      - FGAMM
      - mixed
      - without
      - &fdasrsf_default "fdasrsf[smoothdata=False, lam=0]"
      - *fdars
      - *dba_default
      - *dba
      - &affinewarp_default "affinewarp[knots=0, penalty=0]"
      - *affinewarp
      - *skfda_default
      - *skfda
    replications: 1
    # These get the score against the truth, and no trials.
    most_replications:
      { mixed: 0, without: 0, *fdasrsf_default : 0, *fdars : 0, *affinewarp_default : 0, *affinewarp : 0 }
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
  heart_sounds: { <<: *real, dataset: heart_sounds }
  kemar: { <<: *real, dataset: kemar, truth: { shift: truth, window: [0.3, 0.5] } }
  power:
    <<: *real
    dataset: power
    fit: { periodic: true, domain: [0, 24] }
    truth: { shift: truth, window: [4.5, 6.5] }
  eclipse: { <<: *real, dataset: eclipse }
