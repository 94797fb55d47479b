"""The smallest circle round some points.

OpenCV has one too, but calling out to it between two compiled loops costs a tenth of a contour iteration.
"""

import numpy as np

from tsemd.core.compiled import compiled_finite

_SLACK = 1e-6


@compiled_finite
def enclosing_radius(points: np.ndarray) -> float:
    """A circle rests on up to three points. Swap in the farthest point outside, until there is none."""
    centre, squared, before = points[0], 0.0, -1.0
    support = centre, centre, centre
    while squared > before:  # Only rounding can stop it from growing.
        new = _farthest(points, centre)
        if _apart(new, centre) <= squared + _SLACK:
            break
        # The next circle passes through the new point and one or two of the old, and holds the rest.
        old, before, squared = support, squared, 1e300
        for i in range(3):
            for j in range(i, 3):
                middle = new + _centre_through(old[i] - new, old[j] - new)
                size = _apart(new, middle)
                for k in range(3):
                    size = max(size, _apart(old[k], middle))
                if size < squared:
                    support, centre, squared = (new, old[i], old[j]), middle, size
    return float(np.sqrt(squared))


@compiled_finite
def _farthest(points: np.ndarray, centre: complex) -> complex:
    best, reach = 0, 0.0
    for k in range(len(points)):
        distance = _apart(points[k], centre)
        if distance > reach:
            best, reach = k, distance
    return points[best]


@compiled_finite
def _apart(a: complex, b: complex) -> float:
    return (a.real - b.real) ** 2 + (a.imag - b.imag) ** 2


@compiled_finite
def _centre_through(a: complex, b: complex) -> complex:
    """Of the circle through 0, a and b. If they are in line, the midpoint of 0 and a."""
    cross = a.real * b.imag - a.imag * b.real
    return (b * _apart(a, 0j) - a * _apart(b, 0j)) * (-0.5j / cross) if cross else 0.5 * a
