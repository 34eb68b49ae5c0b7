"""Formulas in lme4's notation, their design matrices, and the linear mixed model behind them."""
