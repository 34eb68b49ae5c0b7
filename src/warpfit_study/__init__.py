"""The analyses of Bauer et al. (2021), run with warpfit. The Snakemake workflow calls them."""
