"""The reference line of an OpenDRIVE road, and the cubic profiles along it."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element

import numpy as np
from numpy.polynomial import polynomial

from oaadmm_ros.errors import InputError
from oaadmm_ros.road.maps.xml_input import value_of

_FINE = np.linspace(0, 1, 513)  # shares of a curve's length on which it is integrated
_NOT_SHAPES = ("userData", "include", "dataQuality")


def in_force(elements: Sequence[Element], start: str, stations: np.ndarray) -> tuple[list[Element], np.ndarray]:
    """The elements by their attribute `start`, and which of them holds at each station; -1 before the first."""
    ordered = sorted(elements, key=lambda element: value_of(element, start, 0.0))
    return ordered, np.searchsorted([value_of(element, start, 0.0) for element in ordered], stations + 1e-9) - 1


def profile(elements: Sequence[Element], start: str, stations: np.ndarray) -> np.ndarray:
    """a + b ds + c ds² + d ds³, piece by piece; 0 before the first."""
    ordered, which = in_force(elements, start, stations)
    rows = [[value_of(element, name, 0.0) for name in (start, *"abcd")] for element in ordered]
    begins, a, b, c, d = np.array([*rows, [0.0] * 5])[which].T
    along = stations - begins
    return a + along * (b + along * (c + along * d))


def _spiral(first: float, last: float, length: float, along: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    def heading(distance: np.ndarray) -> np.ndarray:
        return distance * (first + (last - first) * distance / (2 * length))

    grid = _FINE * max(length, along.max())
    points = np.append(0, np.cumsum(np.diff(grid) * np.exp(1j * heading((grid[1:] + grid[:-1]) / 2))))
    return np.interp(along, grid, points), heading(along)


def _cubic(coefficients: np.ndarray, last: float, along: np.ndarray, length: float | None) -> tuple[np.ndarray, ...]:
    """Its parameter is not the distance along it. With `length`, it is stretched to end there."""
    distances = np.append(0, np.cumsum(np.abs(np.diff(polynomial.polyval(_FINE * last, coefficients)))))
    places = np.interp(along * (distances[-1] / length if length else 1), distances, _FINE * last)
    # A curve may start or end at rest, where it has no direction.
    slopes = polynomial.polyval(np.clip(places, 1e-6 * last, (1 - 1e-6) * last), polynomial.polyder(coefficients))
    return polynomial.polyval(places, coefficients), np.angle(slopes)


def _local(shape: Element, length: float, along: np.ndarray) -> tuple[np.ndarray, ...]:
    """Points and headings, as seen from the piece's start."""
    if shape.tag in ("line", "arc"):
        turns = value_of(shape, "curvature", 0.0 if shape.tag == "line" else None) * along
        return along * np.sinc(turns / (2 * np.pi)) * np.exp(0.5j * turns), turns
    if shape.tag == "spiral":
        return _spiral(value_of(shape, "curvStart"), value_of(shape, "curvEnd"), length, along)
    if shape.tag == "poly3":
        across = np.array([value_of(shape, name) for name in "abcd"])
        return _cubic(np.array([0, 1, 0, 0]) + 1j * across, length, along, None)
    if shape.tag == "paramPoly3":
        coefficients = np.array([complex(value_of(shape, f"{name}U"), value_of(shape, f"{name}V")) for name in "abcd"])
        return _cubic(coefficients, length if shape.get("pRange") == "arcLength" else 1.0, along, length)
    raise InputError(f"the geometry <{shape.tag}> is not supported")


def reference_line(road: Element, stations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Complex points, and headings."""
    pieces = [piece for piece in road.findall("planView/geometry") if value_of(piece, "length") > 1e-9]
    if not pieces:
        raise InputError("it has no geometry")
    ordered, which = in_force(pieces, "s", stations)
    which, points, headings = np.maximum(which, 0), np.zeros(len(stations), complex), np.zeros(len(stations))
    for number in np.unique(which).tolist():
        piece, part = ordered[number], slice(*which.searchsorted((number, number + 1)))
        if (shape := next((child for child in piece if child.tag not in _NOT_SHAPES), None)) is None:
            raise InputError("it has a geometry without a shape")
        along = np.maximum(stations[part] - value_of(piece, "s", 0.0), 0)
        (local, turns), heading = _local(shape, value_of(piece, "length"), along), value_of(piece, "hdg")
        points[part] = complex(value_of(piece, "x"), value_of(piece, "y")) + local * np.exp(1j * heading)
        headings[part] = heading + turns
    return points, headings
