# A method in Python, against the default and the baselines.
methods:
  mine: config/examples/my_methods.py:align
simulation:
  replications: 10
  grids:
    my_method:
      methods: [mine, auto]
      distribution: gaussian
      rank: 1
      incompleteness: complete
      n_curves: 30
      warps: [shift, cubic]
