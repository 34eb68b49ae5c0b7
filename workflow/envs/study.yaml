# For --software-deployment-method conda. Snakemake builds this from a copy in another folder, so
# the Snakefile names requirements.lock in a variable.
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r ${WARPFIT_PINS}
