"""How far extremes reach: the residual dependence of station pairs."""

from geoextremes.pairs._dependence import residual_dependence

__all__ = ["residual_dependence"]
