"""The methods of Bauer et al. (2021): registration, two kinds of GFPCA, and their alternation."""
