"""The runs of a batch, in a lab, become a network."""
