"""A process file: its keys, what can be wrong with them, and the network that they describe."""
