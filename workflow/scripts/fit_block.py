import pandas as pd

from warpfit_study.jobs import log_to
from warpfit_study.simulation.run import run_block
from warpfit_study.simulation.settings import Setting

log_to(snakemake.log[0])
replications = range(*snakemake.params.job["replications"])
blocks = [
    run_block(Setting.from_plain(setting), fits, replications, options)
    for setting, fits, options in snakemake.params.job["tasks"]
]
pd.concat(blocks).to_csv(snakemake.output[0], index=False)
