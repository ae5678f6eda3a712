"""The validation results of Protoulis (2023), tables 4.1 to 4.3, for comparison on BSM1.

They come from that work's own excitation, which is not published, so they are a guide and not a
like-for-like test.
"""

_VARIABLES = ("S_NO_2", "S_O_3", "S_O_4", "S_O_5", "S_NO_5", "S_NH_5")
_TABLES = {
    "dry": {
        "r2": (0.63, 0.59, 0.80, 0.90, 0.83, 0.81),
        "mse": (0.71, 0.13, 0.08, 0.09, 1.37, 7.87),
        "mare": (0.73, 0.44, 0.39, 0.32, 0.26, 0.29),
    },
    "rain": {
        "r2": (0.94, 0.92, 0.94, 0.97, 0.96, 0.85),
        "mse": (0.51, 0.08, 0.10, 0.06, 0.76, 8.01),
        "mare": (0.61, 0.40, 0.30, 0.24, 0.23, 0.21),
    },
    "storm": {
        "r2": (0.91, 0.70, 0.93, 0.95, 0.95, 0.80),
        "mse": (0.87, 0.21, 0.04, 0.09, 1.20, 16.92),
        "mare": (0.64, 0.41, 0.38, 0.30, 0.34, 0.26),
    },
}


def thesis_scores(weather: str, variable: str) -> dict[str, float]:
    """r2, mse and mare; empty where the thesis has none."""
    if variable not in _VARIABLES:
        return {}
    return {key: row[_VARIABLES.index(variable)] for key, row in _TABLES.get(weather, {}).items()}
