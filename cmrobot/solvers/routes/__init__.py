"""The solver of orders with more than one step.

`pipetting` fills one well from one liquid. `serial` chooses what each point of a series is made from, and `cover` the
fewest intermediates for the wells that nothing else reaches. `design` joins these for one concentration of stock,
`router` chooses that concentration, `picking` chooses among a compound's wells, and `solver` sets each plate's share
of solvent.
"""

from cmrobot.solvers.routes.solver import solve_routed

__all__ = ["solve_routed"]
