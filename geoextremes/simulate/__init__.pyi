from ._network import SimulatedNetwork as SimulatedNetwork
from ._network import network as network
