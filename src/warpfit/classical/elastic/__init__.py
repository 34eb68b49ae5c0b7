"""Elastic alignment of smoothed curves (Srivastava et al. 2011), with ends that may be free.

Each curve is smoothed on its own. Its square-root velocity q = f′/√|f′| is then matched to the
mean one by dynamic programming. That lines up rises, peaks and falls whatever their heights, and
needs no model of how heights vary. The components are fitted to the aligned curves afterwards.
"""
