"""The mixed model of timing and height, and its one objective. docs/model.md has the formulas.

`records` holds the data and `parameters` the model. `predictor`, `noise` and `objective` compute
the log evidence, `gradient` its derivatives, and `steps` the moves that raise it. `candidate` takes
those steps until they gain nothing, and `posterior` conditions a fitted model on new curves.
"""
