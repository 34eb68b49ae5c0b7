from warpfit_study.jobs import log_to
from warpfit_study.simulation.run import run_block
from warpfit_study.simulation.settings import Setting

log_to(snakemake.log[0])
job = snakemake.params.job
setting, replications = Setting.from_plain(job["setting"]), range(*job["replications"])
fits = run_block(setting, job["fits"], replications, job["options"])
fits.to_csv(snakemake.output[0], index=False)
