"""Every numeric tolerance of the liquid-handling code, with its reason."""

# Two ends of a range that are equal on paper can differ by a few float roundings.
RELATIVE = 1e-9

# In µL. Solvers allow this much, so that 3 x 1.1 comes out of 3.3. It is 25,000 times less than an acoustic drop.
VOLUME = 1e-7

# The ledger adds the same volumes in another order than the solvers do, so it allows ten times as much as they.
LEDGER_VOLUME = 10 * VOLUME
LEDGER_RELATIVE = 1e-7
