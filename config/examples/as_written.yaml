# The paper's text taken literally, where it differs from the code behind its figures.
simulation:
  grids:
    as_written:
      mean: density
      eigenfunction_norm: integral
      noise_sd: 0.1732 # a variance of 0.03
      levels:
        weak: { end: [0.6, 1] }
        strong: { end: [0.3, 1] }
