"""What the report and its figures call things."""

from collections.abc import Sequence

NAMES = {
    "mise_y": "MISE_y",
    "mise_h": "MISE_h",
    "mse_d": "MSE_d",
    "one_minus_lv": "1 − LV",
    "gaussian": "Gaussian",
    "gamma": "Gamma",
}
METHOD_NAMES = {
    "srvf": "SRVF",
    "srvf_true_level": "SRVF at true level",
    "varem": "varEM",
    "varem_inc": "varEM [inc.]",
    "varem_registr_1.0": "varEM 1.0",
    "fgamm_registr": "FGAMM",
    "fgamm_registr_inc": "FGAMM [inc.]",
    "fgamm": "text's FGAMM",
    "fgamm_inc": "text's FGAMM [inc.]",
    "pamm": "PAMM",
}


def value_text(value: object) -> str:
    """A config's value in a label: a function by its name alone, and a dash for none."""
    if value is None or value != value:
        return "–"
    return f"{value:g}" if isinstance(value, float) else str(value).rpartition(":")[2]


def in_a_row(words: Sequence[str]) -> str:
    """As in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
