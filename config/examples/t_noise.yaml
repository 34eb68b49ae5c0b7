# Heavy-tailed noise, 0.03 times Student's t, fitted as Gaussian: the authors' revision of 2022.
simulation:
  grids:
    t_noise:
      distribution: t3
      df: 3
