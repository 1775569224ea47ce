"""Truncated Taylor series, which give a generator's high derivatives to rounding error."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from scipy.special import expit

from geoextremes._types import Floats


class Series(NDArrayOperatorsMixin):
    """``Σ terms[i] ε^i``. NumPy's functions act on it, so one formula serves arrays and series.

    Arrays that meet a series must broadcast to the shape of one of its terms.
    """

    def __init__(self, terms: Floats) -> None:
        self.terms = terms

    @classmethod
    def power(cls, value: Floats, exponent: Any, order: int) -> "Series":
        """``value (1 + ε)^exponent``."""
        terms = [value]
        for i in range(order):
            terms.append(terms[-1] * (exponent - i) / (i + 1))
        return cls(np.array(terms))

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__" or options or ufunc not in _RULES:
            return NotImplemented
        return Series(_RULES[ufunc](*inputs))


def _product_term(a: Floats, b: Floats) -> Floats:
    """The last term of the product of two series of one length."""
    return np.asarray(np.einsum("i...,i...->...", a, b[::-1]))


def _add(a: Any, b: Any) -> Floats:
    a, b = (a, b) if isinstance(a, Series) else (b, a)
    if isinstance(b, Series):
        return np.asarray(a.terms + b.terms)
    terms = a.terms.copy()
    terms[0] += b
    return np.asarray(terms)


def _multiply(a: Any, b: Any) -> Floats:
    a, b = (a, b) if isinstance(a, Series) else (b, a)
    if not isinstance(b, Series):
        return np.asarray(a.terms * b)
    ends = range(1, len(a.terms) + 1)
    return np.array([_product_term(a.terms[:end], b.terms[:end]) for end in ends])


def _solve(x: Series, first: Floats, slope: Callable[[Floats], Floats]) -> Floats:
    """The series y with ``y' = s x'``, where ``slope`` gives a term of s from y's terms so far."""
    rates = (x.terms.T * np.arange(len(x.terms))).T
    y, slopes = np.empty_like(x.terms), np.empty_like(x.terms)
    y[0] = first
    for i in range(1, len(y)):
        slopes[i - 1] = slope(y[:i])
        y[i] = _product_term(rates[1 : i + 1], slopes[:i]) / i
    return y


def _exp(x: Series, function: Any = np.exp) -> Floats:
    terms = _solve(x, np.exp(x.terms[0]), lambda y: y[-1])
    terms[0] = function(x.terms[0])
    return terms


def _expit(x: Series) -> Floats:
    p, q = expit(x.terms[0]), expit(-x.terms[0])

    def slope(y: Floats) -> Floats:
        return p * q if len(y) == 1 else (q - p) * y[-1] - _product_term(y[1:-1], y[1:-1])

    return _solve(x, p, slope)


def _log(x: Series, offset: float = 0.0) -> Floats:
    ratios = x.terms / (x.terms[0] + offset)
    rates = np.empty_like(ratios)
    for i in range(1, len(rates)):
        rates[i] = i * ratios[i] - _product_term(rates[1:i], ratios[1:i])
    rates[0] = np.log1p(x.terms[0]) if offset else np.log(x.terms[0])
    return np.asarray((rates.T / np.maximum(np.arange(len(rates)), 1)).T)


def _sqrt(x: Series) -> Floats:
    y = np.empty_like(x.terms)
    y[0] = np.sqrt(x.terms[0])
    for i in range(1, len(y)):
        y[i] = (x.terms[i] - _product_term(y[1:i], y[1:i])) / (2 * y[0])
    return y


_RULES: dict[Any, Callable[..., Floats]] = {
    np.add: _add,
    np.subtract: lambda a, b: _add(a, -b),
    np.negative: lambda x: -x.terms,
    np.multiply: _multiply,
    np.true_divide: lambda a, b: a.terms / b,
    np.exp: _exp,
    np.expm1: lambda x: _exp(x, np.expm1),
    np.log: _log,
    np.log1p: lambda x: _log(x, 1.0),
    np.sqrt: _sqrt,
    expit: _expit,
}
