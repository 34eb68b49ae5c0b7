# A method in R. Any other program that reads and writes CSV works in the same way.
methods:
  in_r: { command: "Rscript config/examples/align.R {input} {output}" }
simulation:
  replications: 10
  grids:
    r_method:
      methods: in_r
      distribution: gaussian
      rank: 1
      incompleteness: complete
      warps: shift
