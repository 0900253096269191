"""Build time only: the layouts and the time grids as a C header, so that the C code reads them from one definition."""

from collections.abc import Iterator

from oaadmm_ros.config import timing
from oaadmm_ros.native import layouts
from oaadmm_ros.native.packing import Layout
from oaadmm_ros.native.people import layout as people
from oaadmm_ros.native.route import layout as route
from oaadmm_ros.native.search import layout as search


def _lines() -> Iterator[str]:
    for name, value in (vars(layouts) | vars(search) | vars(route) | vars(people)).items():
        if isinstance(value, type) and issubclass(value, Layout):
            parts = {part: getattr(value, part) for part in dir(value) if not part.startswith("_")}
            places = (f"{name}_{part} = {getattr(place, 'start', place)}" for part, place in parts.items())
            yield f"enum {{ {', '.join(places)} }};"
    for name in ("STEPS", "KNOTS", "PLAN_POINTS", "FORECAST_POINTS", "FORECAST_STAGES", "RIM_POINTS"):
        yield f"enum {{ {name} = {getattr(layouts, name)} }};"
    for name, value in (vars(search) | vars(route) | vars(people)).items():
        if name.isupper():
            yield f"enum {{ {name} = {value} }};"
    for kind, name in (("double", "FORECAST_TIMES"), ("double", "KNOT_TIMES"), ("int", "KNOT_STAGES")):
        yield f"static const {kind} {name}[] = {{{', '.join(map(repr, getattr(timing, name).tolist()))}}};"


def layouts_header() -> str:
    """A part's name gives its first index."""
    return "\n".join(_lines()) + "\n"
