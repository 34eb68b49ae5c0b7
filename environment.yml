# For conda or micromamba. The pins are in requirements.lock alone.
name: warpfit
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.lock
