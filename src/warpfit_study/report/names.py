"""What the report and its figures call things."""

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
    "varem": "varEM",
    "varem_inc": "varEM [inc.]",
    "varem_registr_1.0": "varEM 1.0",
    "fgamm_registr": "FGAMM",
    "fgamm_registr_inc": "FGAMM [inc.]",
    "fgamm": "text's FGAMM",
    "fgamm_inc": "text's FGAMM [inc.]",
    "pamm": "PAMM",
}
