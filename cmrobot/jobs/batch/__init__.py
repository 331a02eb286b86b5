"""A whole library, or many orders against one stock, as one folder of checked files for each deck load.

`job` is the entrance. `orders` reads the orders onto one `inventory`, and `loads` cuts each into deck loads, by source
plate (`places`, `packing`) or by its moves (`sequence`, `pieces`). Each is a `task`, for `workers` or a `cluster`.
Only the `leader` writes: the runs in their order (`folder`), and then the `summary`.
"""
