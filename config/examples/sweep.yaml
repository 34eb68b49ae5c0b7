# Error against the number of curves and the size of the warps, on a design of one's own.
simulation:
  replications: 10
  grids:
    sweep:
      methods: [auto, elastic, fgamm]
      mean: config/examples/my_design.py:two_humps
      warps: config/examples/my_design.py:power
      noise: config/examples/my_design.py:growing
      distribution: gaussian
      rank: 1
      incompleteness: complete
      n_curves: [10, 20, 50]
      warp_size: [0.5, 1]
