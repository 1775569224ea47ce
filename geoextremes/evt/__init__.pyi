from ._asymptotics import asymptotic_bias, asymptotic_variance, mean_squared_bias, optimal_variance
from ._tail_index import extreme_quantile, tail_index

__all__ = [
    "asymptotic_bias",
    "asymptotic_variance",
    "extreme_quantile",
    "mean_squared_bias",
    "optimal_variance",
    "tail_index",
]
