"""Mamdani inference with the sets low, medium and high, on ranges scaled to 0–1.

The triangles peak at 0, 0.5 and 1. Santín (2015) only draws them; this width gives the grades of
his example in section 2.2.2.
"""

Grades = tuple[float, float, float]

HALF_WIDTH = 0.4
_OVERLAP = HALF_WIDTH - 0.25  # half the base of the triangle that two neighbours share
_CROSSING = _OVERLAP / HALF_WIDTH  # and its height


def grades(share: float) -> Grades:
    """Outside its range, an input counts as at the nearer end."""
    share = min(max(share, 0.0), 1.0)
    return (
        max(1 - share / HALF_WIDTH, 0.0),
        max(1 - abs(share - 0.5) / HALF_WIDTH, 0.0),
        max(1 - (1 - share) / HALF_WIDTH, 0.0),
    )


def _shared_area(grade: float) -> float:
    cut = min(grade / _CROSSING, 1.0)
    return _OVERLAP * _CROSSING * cut * (2 - cut)


def centroid(low: float, medium: float, high: float) -> float:
    """Of the union of the output's triangles, each cut off at its grade; 0.5 if all are zero.

    The union is the three sets less their two overlaps. Moments are about the middle.
    """
    left, right = HALF_WIDTH * low * (2 - low) / 2, HALF_WIDTH * high * (2 - high) / 2
    left_shared, right_shared = _shared_area(min(low, medium)), _shared_area(min(high, medium))
    area = left + right + HALF_WIDTH * medium * (2 - medium) - left_shared - right_shared
    inwards = HALF_WIDTH**2 * ((1 - high) ** 3 - (1 - low) ** 3) / 6
    moment = (right - left) / 2 + inwards - (right_shared - left_shared) / 4
    return 0.5 + moment / area if area else 0.5
