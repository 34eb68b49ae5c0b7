# Curves with a gap in their middle, fitted under four values of the penalty λ.
simulation:
  replications: 20
  grids:
    gaps:
      observe: { function: config/examples/my_design.py:gap, sweep: { width: [0.1, 0.3] } }
      penalty: [0.001, 0.025, 0.25, 1]
      methods: [fgamm_inc, varem_inc]
      distribution: gaussian
      rank: 3
      incompleteness: weak
