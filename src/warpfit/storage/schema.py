"""The model file's format: the name of each part, and the fields that a file holds of it.

This table, and not the working classes, says what is stored. A class may gain or lose attributes
without changing any file. To change a row, raise `VERSION`, and read the old row in `older/`.
"""

from dataclasses import fields
from typing import Any

VERSION = 5

_FIELDS = {
    "outcome": "task options units model penalty changes converged curves estimates movable "
    "losses reason overlaps others phase candidates misfit_limits formula priors",
    "estimates": "warps scores registered fitted",
    "channel": "model scores",
    "phase": "mean modes",
    "weighed": "model evidence chosen step move",
    "basis": "breaks periodic",
    "components": "basis mean functions variances shares dispersion",
    "mixed_model": "population channel every_components phase",
    "population": "parameters beta_covariance known model_variance low high stretch_variance "
    "coordinates",
    "coordinates": "basis dual rest",
    "formula": "design coefficients covariances variances levels",
    "design": "text table",
    "parameters": "mean pivots loadings clock levels gains warps forward limit warp_freedom noise "
    "other_terms",
    "noise": "log_variances profile floors correlations spacing value_freedom curve_freedom shapes",
    "smooth": "axis coefficients log_variances centre known barred_waves",
    "process": "axis functions spectra variances largest",
    "spline_axis": "basis low high",
    "mixture": "parts weights offsets owners bins largest_misfit",
    "options": "family incomplete method components penalty mean_basis warp_basis "
    "covariance_basis explained min_share periodic max_iter tol rescale given warps "
    "max_shift max_shift_in_days free_height clock by_channel",
    "units": "start end centre scale clock rescale others origin line",
    "clock": "origin zone",
    "curves": "ids offsets time value clock dropped_points dropped_curves covariates varying "
    "channels channel_names columns column_names origins",
    "periodic": "inner circle components",
    "circle": "seam mean noise deviation",
    "aligned": "aligner smoother components spread",
    "smoother": "size weight",
    "spread": "phase time_error leftover",
    "elastic": "smoothers steps incomplete template limits frees_short_ends covered",
    "shape": "mean power",
    "axis": "low step spans periodic",
    "frame": "axis loose_axis means tied loose phase dispersions serial cut_off",
    "bounds": "free_start free_end limit",
    "mixed_aligner": "frame bounds known doubt low high",
    "mixed": "aligner smoother components spread",
    "staged": "first second limit",
    "pamm": "parameters covariance n_curves components",
    "pamm_parameters": "basis warps mean amplitude phase dispersion remainder",
    "warp_basis": "size forward incomplete",
    "grouping": "task options units mixture names curves codes probabilities candidates fits",
    "alternating": "registration first rounds components",
    "registration": "incomplete size penalty starts margin",
    "templates": "first last values noise | basis mean functions",  # two methods use this name
    "round": "components templates",
    "parametric": "form templates prior low high",
    "form": "kind inner incomplete limit",
}
# What the parts of older formats lack, as they had it.
ADDED = {"registration": {"starts": 0, "margin": 0.0}}


def fields_of(name: str, part: Any) -> list[str]:
    """What a file holds of a part. A method from outside the library has all its fields stored."""
    if name not in _FIELDS:
        return list(getattr(part, "_fields", None) or (field.name for field in fields(part)))
    rows = (row.split() for row in _FIELDS[name].split("|"))
    return next(row for row in rows if hasattr(part, row[0]))
