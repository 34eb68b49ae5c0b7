"""The analyses of Bauer et al. (2021), run with warpfit. The Snakemake workflow calls them."""

import atexit
import gc

# Most jobs last seconds, and sweeping the objects of their imports is a tenth of that.
gc.set_threshold(200_000)
atexit.register(gc.freeze)
