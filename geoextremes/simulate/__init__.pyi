from ._network import SimulatedNetwork, network

__all__ = ["SimulatedNetwork", "network"]
