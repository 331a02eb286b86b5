"""Which method to use and for how long, Monte Carlo runs, comparisons, and why there is no schedule."""
