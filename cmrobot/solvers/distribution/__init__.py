"""The best use of a scarce compound: the global optimum of the model of Russo et al. (2013). See docs/optimiser.md."""
