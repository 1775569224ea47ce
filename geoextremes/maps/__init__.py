"""How much, anywhere? Tail indices and return levels at gauges and between them."""
