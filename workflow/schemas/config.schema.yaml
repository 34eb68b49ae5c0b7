$schema: https://json-schema.org/draft/2020-12/schema
description: The workflow's config. Names that the code defines are checked against it separately.
type: object
additionalProperties: false
required: [results, simulation, runtime, berkeley, seismic, holdout]
properties:
  results: { type: string, minLength: 1 }
  quick: { type: boolean }
  data_folder: { type: string }
  data_mirror: { type: [string, "null"] }
  external_data: { enum: [auto, require, offline] }
  downloads: { type: string }
  download_timeout: { $ref: "#/$defs/positive" }
  method_timeout: { $ref: "#/$defs/positive" }
  methods:
    type: object
    propertyNames: { $ref: "#/$defs/name" }
    additionalProperties:
      type: [string, object, "null"]
      pattern: "^.+:.+$"
      additionalProperties: false
      properties:
        function: { type: string, pattern: "^.+:.+$" }
        command: { type: [string, array], items: { type: [string, number] } }
        timeout: { $ref: "#/$defs/positive" }
        method: { type: string }
        options: { type: object }
        sweep: { type: object, additionalProperties: { type: array, minItems: 1 } }
      not:
        type: object
        anyOf: [required: [function, command], required: [function, method], required: [command, method]]
  metrics:
    type: object
    propertyNames: { $ref: "#/$defs/name" }
    additionalProperties: { type: [string, "null"], pattern: "^.+:.+$" }
  cohorts: { type: array, items: { enum: [smocc, actg315, penguin, berkeley_cohort] } }
  set_aside:
    type: object
    additionalProperties: false
    properties:
      draws: { $ref: "#/$defs/count" }
      methods: { type: array, items: { type: string } }
  applications:
    type: object
    propertyNames: { $ref: "#/$defs/name" }
    additionalProperties:
      type: [object, "null"]
      additionalProperties: false
      properties:
        file: { type: string }
        dataset:
          enum: [supernova, river, qpcr, bacteria, nmr, holter, running, dementia, tide, heart_sounds, kemar, power, eclipse]
        read: { type: object }
        fit: { type: object }
        truth:
          type: object
          additionalProperties: false
          properties:
            event: { type: string }
            shift: { type: string }
            later: { type: string }
            window: { type: array, minItems: 2, maxItems: 2, items: { type: number } }
        effects: { type: string }
        cluster: { type: string }
        methods: { $ref: "#/$defs/names" }
        replications: { $ref: "#/$defs/count" }
        most_replications:
          anyOf:
            - { $ref: "#/$defs/count" }
            - { type: object, additionalProperties: { type: integer, minimum: 0 } }
  simulation:
    type: object
    additionalProperties: false
    properties:
      replications: { $ref: "#/$defs/count" }
      block_size: { $ref: "#/$defs/count" }
      settings_per_job: { $ref: "#/$defs/count" }
      srvf_backend: { enum: [compiled, fdasrsf] }
      paper_penalties:
        type: object
        propertyNames: { enum: [gaussian, gamma, poisson, binomial] }
        additionalProperties:
          type: object
          propertyNames: { enum: [fgamm, varem] }
          additionalProperties: { $ref: "#/$defs/penalty" }
      defaults: { $ref: "#/$defs/grid", type: object }
      grids:
        type: object
        additionalProperties: { $ref: "#/$defs/grid" }
  runtime:
    type: object
    additionalProperties: false
    properties:
      sizes:
        type: array
        minItems: 1
        items: { type: array, minItems: 2, maxItems: 2, items: { type: integer, minimum: 10 } }
      runs: { $ref: "#/$defs/count" }
      fewest_runs: { $ref: "#/$defs/count" }
      budget_seconds: { $ref: "#/$defs/positive" }
  berkeley:
    type: object
    additionalProperties: false
    properties:
      draw: { enum: [authors, own] }
      seed: { type: integer, minimum: 0 }
      first_age_below: { type: number, exclusiveMinimum: 1.25, maximum: 8 }
      last_age_above: { type: number, minimum: 9, exclusiveMaximum: 18 }
      kept_whole: { $ref: "#/$defs/children" }
      penalty: { $ref: "#/$defs/penalty" }
      max_iter: { $ref: "#/$defs/count" }
      penalties: { type: array, minItems: 1, items: { $ref: "#/$defs/penalty" } }
      templates: { type: object, minProperties: 1, additionalProperties: { $ref: "#/$defs/children" } }
  seismic:
    type: object
    additionalProperties: false
    properties:
      penalty: { $ref: "#/$defs/penalty" }
      mean_basis: { type: integer, minimum: 4, maximum: 60 }
      warp_basis: { type: integer, minimum: 4, maximum: 50 }
      explained: { type: number, exclusiveMinimum: 0, maximum: 1 }
      min_share: { $ref: "#/$defs/share" }
  holdout:
    type: object
    additionalProperties: false
    properties:
      repeats: { $ref: "#/$defs/count" }

$defs:
  count: { type: integer, minimum: 1 }
  positive: { type: number, exclusiveMinimum: 0 }
  name: { type: string, pattern: "^[^/{}.][^/{}]*$" }
  caps:
    anyOf:
      - { $ref: "#/$defs/count" }
      - { type: object, additionalProperties: { $ref: "#/$defs/count" } }
  penalty: { type: number, minimum: 0 }
  share: { type: number, minimum: 0, maximum: 1 }
  range: { type: array, minItems: 2, maxItems: 2, items: { $ref: "#/$defs/share" } }
  children:
    type: array
    items: { type: string, pattern: "^(boy(0[1-9]|[12][0-9]|3[0-9])|girl(0[1-9]|[1-4][0-9]|5[0-4]))$" }
  # One value or a list of them: limits on numbers pass a list by, and `items` passes a number by.
  names: { type: [string, array], minItems: 1, items: { type: string } }
  # A name, a function, or a function with its options; or a list of those.
  function:
    type: [string, object]
    additionalProperties: false
    required: [function]
    properties: &function
      function: { type: string, pattern: "^.+:.+$" }
      options: { type: object }
      sweep: { type: object, additionalProperties: { type: array, minItems: 1 } }
  functions:
    type: [string, object, array]
    additionalProperties: false
    required: [function]
    properties: *function
    minItems: 1
    items: { $ref: "#/$defs/function" }
  positives: { type: [number, array], exclusiveMinimum: 0, minItems: 1, items: { $ref: "#/$defs/positive" } }
  sizes: { type: [number, array], minimum: 0, minItems: 1, items: { type: number, minimum: 0 } }
  grid:
    type: [object, "null"]
    additionalProperties: false
    properties:
      extension: { type: boolean }
      keep_fits: { type: boolean }
      text_cuts: { type: boolean }
      most_replications: { $ref: "#/$defs/caps" }
      methods: { $ref: "#/$defs/names" }
      rank_mode: { $ref: "#/$defs/names" }
      distribution: { $ref: "#/$defs/names" }
      incompleteness: { $ref: "#/$defs/names" }
      correlation: { $ref: "#/$defs/names" }
      mean: { $ref: "#/$defs/functions" }
      eigenfunction_norm: { $ref: "#/$defs/names" }
      warps: { $ref: "#/$defs/functions" }
      times: { $ref: "#/$defs/names" }
      noise: { $ref: "#/$defs/functions" }
      observe: { $ref: "#/$defs/functions" }
      noise_range: { $ref: "#/$defs/sizes" }
      smooth_sd: { $ref: "#/$defs/sizes" }
      gain_sd: { $ref: "#/$defs/sizes" }
      warp_size: { $ref: "#/$defs/sizes" }
      noise_sd: { $ref: "#/$defs/positives" }
      gamma_shape: { $ref: "#/$defs/positives" }
      theta: { $ref: "#/$defs/positives" }
      tweedie_power: { $ref: "#/$defs/positives" }
      beta_precision: { $ref: "#/$defs/positives" }
      df: { $ref: "#/$defs/positives" }
      rank:
        type: [integer, array]
        minItems: 1
        minimum: 1
        maximum: 10
        items: { type: integer, minimum: 1, maximum: 10 }
      n_curves:
        type: [integer, array]
        minItems: 1
        minimum: 2
        items: { type: integer, minimum: 2 }
      n_points:
        type: [integer, array]
        minItems: 1
        minimum: 8
        items: { type: integer, minimum: 8 }
      fewest_points:
        type: [integer, array]
        minItems: 1
        minimum: 4
        items: { type: integer, minimum: 4 }
      mean_basis:
        type: [integer, "null", array]
        minItems: 1
        minimum: 4
        maximum: 60
        items: { type: [integer, "null"], minimum: 4, maximum: 60 }
      warp_basis:
        type: [integer, "null", array]
        minItems: 1
        minimum: 4
        maximum: 50
        items: { type: [integer, "null"], minimum: 4, maximum: 50 }
      penalty:
        type: [number, string, array]
        minItems: 1
        minimum: 0
        pattern: ^(paper|auto)$
        items: { type: [number, string], minimum: 0, pattern: ^(paper|auto)$ }
      eigenvalues:
        type: array
        items: { type: array, minItems: 1, items: { $ref: "#/$defs/positive" } }
      levels:
        type: object
        propertyNames: { pattern: "^[A-Za-z0-9_]+$" }
        additionalProperties:
          type: object
          additionalProperties: false
          properties:
            start: { $ref: "#/$defs/range" }
            end: { $ref: "#/$defs/range" }
