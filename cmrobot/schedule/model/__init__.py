"""The network, a schedule of it, and what follows from the two. Data only: nothing here searches."""
