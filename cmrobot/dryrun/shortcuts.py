"""Quicker ways to PyLabRobot's own answers, for as long as a dry run lasts.

PyLabRobot multiplies rotation matrices to locate every well, and measures every well of a plate to compare the plate
with itself. That is most of a simulated run. Whatever is turned, or is not the same object, still goes its way.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from typing import Any

from pylabrobot.resources import Coordinate, Resource

_Point = tuple[float, ...]

_STOCK = dict(vars(Resource))


def _equals(resource: Resource, other: object) -> Any:
    return resource is other or _STOCK["__eq__"](resource, other)


def _absolute_location(resource: Resource, x: str = "l", y: str = "f", z: str = "b") -> Coordinate:
    if resource.location is None or _is_turned(resource):
        return _STOCK["get_absolute_location"](resource, x, y, z)
    return Coordinate(*_added(_corner(resource), *resource.get_anchor(x=x, y=y, z=z)))


def _is_turned(resource: Resource | None) -> bool:
    while resource is not None:
        if resource.rotation.x or resource.rotation.y or resource.rotation.z:
            return True
        resource = resource.parent
    return False


def _corner(resource: Resource) -> _Point:
    parent, at = resource.parent, resource.location
    return (
        (at.x, at.y, at.z) if parent is None or parent.location is None else _added(_corner(parent), at.x, at.y, at.z)
    )


@lru_cache(maxsize=2**13)
def _added(point: _Point, x: float, y: float, z: float) -> _Point:
    """A Coordinate rounds whenever it is made, which is slow."""
    return tuple(Coordinate(*point) + Coordinate(x, y, z))


@contextmanager
def shortcuts() -> Iterator[None]:
    """A method that is not PyLabRobot's own, because the caller or another dry run has replaced it, is left alone."""
    with ExitStack() as stack:
        for name, method in {"__eq__": _equals, "get_absolute_location": _absolute_location}.items():
            if vars(Resource)[name] is _STOCK[name] and _STOCK[name].__module__ == Resource.__module__:
                stack.callback(setattr, Resource, name, _STOCK[name])
                setattr(Resource, name, method)
        yield
