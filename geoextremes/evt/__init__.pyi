from ._asymptotics import asymptotic_bias, asymptotic_variance, mean_squared_bias, optimal_variance
from ._pair_inference import moment_ratio_variance, residual_index_variance
from ._residual import chi, moment_ratio_index, pseudo_observations, residual_index
from ._tail_index import extreme_quantile, tail_index

__all__ = [
    "asymptotic_bias",
    "asymptotic_variance",
    "chi",
    "extreme_quantile",
    "mean_squared_bias",
    "moment_ratio_index",
    "moment_ratio_variance",
    "optimal_variance",
    "pseudo_observations",
    "residual_index",
    "residual_index_variance",
    "tail_index",
]
