"""Zeros of constant + Σ scale / (C - pole)^power, on an interval that holds no pole."""

from collections.abc import Mapping
from math import sqrt

from cmrobot.solvers.distribution.geometry import SAME

Terms = list[tuple[float, float]]  # (pole, scale)


def zeros(constant: float, scales: Mapping[float, float], power: int, low: float, high: float) -> list[float]:
    """Every point strictly inside the interval where the sum changes sign or touches zero. `power` is 1 or 2."""
    terms = [term for term in scales.items() if term[1]]
    if len(terms) > 1:
        return _isolate(constant, terms, power, low, high)
    if not terms or not constant:
        return []
    pole, scale = terms[0]
    distance = -scale / constant
    if power == 2:
        if distance <= 0:
            return []
        distance = sqrt(distance) if pole < low else -sqrt(distance)
    return [pole + distance] if low < pole + distance < high else []


def _isolate(constant: float, terms: Terms, power: int, low: float, high: float) -> list[float]:
    """Halve the interval until each part has no zero or is monotonic. Each term is monotonic, which bounds the sum."""
    found = []
    parts = [(low, high)]
    while parts:
        low, high = parts.pop()
        least = most = at_low = at_high = constant
        least_slope = most_slope = size = 0.0
        for pole, scale in terms:
            left, right = scale / (low - pole) ** power, scale / (high - pole) ** power
            at_low, at_high, size = at_low + left, at_high + right, size + abs(left)
            least, most = (least + left, most + right) if left < right else (least + right, most + left)
            left, right = -power * left / (low - pole), -power * right / (high - pole)
            if left > right:
                left, right = right, left
            least_slope, most_slope = least_slope + left, most_slope + right
        if least > 0 or most < 0:
            continue
        middle = (low + high) / 2
        swing = max(most_slope, -least_slope) * (high - low)
        if least_slope >= 0 or most_slope <= 0:
            if at_low * at_high <= 0 and at_low != at_high:
                found.append(_newton(constant, terms, power, low, high, at_low < at_high))
        elif swing < SAME * size / 100 or high - low < SAME * high:
            found.append(middle)
        elif abs(at_low + at_high) <= swing:
            parts += [(low, middle), (middle, high)]
    return found


def _newton(constant: float, terms: Terms, power: int, low: float, high: float, rising: bool) -> float:
    point = (low + high) / 2
    for _ in range(100):
        value, slope = constant, 0.0
        for pole, scale in terms:
            term = scale / (point - pole) ** power
            value, slope = value + term, slope - power * term / (point - pole)
        if (value > 0) == rising:
            high = point
        else:
            low = point
        step = value / slope if slope else 0.0
        if abs(step) <= 1e-15 * point or high - low <= 1e-15 * point:
            break
        point = point - step if low < point - step < high else (low + high) / 2
    return point
