# Drop-out that depends on the values: a curve tends to stop once it has fallen low.
simulation:
  replications: 20
  grids:
    drop_out:
      observe: { function: config/examples/my_design.py:drop_out, sweep: { hazard: [0, 0.1, 0.5] } }
      methods: [fgamm, fgamm_inc, pamm]
      distribution: gaussian
      rank: 3
      incompleteness: complete
