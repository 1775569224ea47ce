from ._copula_pair import copula_pair
from ._joint import JointDistribution, joint_distribution
from ._network import SimulatedNetwork, network
from ._tail_designs import markov_series, mixed_series

__all__ = [
    "JointDistribution",
    "SimulatedNetwork",
    "copula_pair",
    "joint_distribution",
    "markov_series",
    "mixed_series",
    "network",
]
