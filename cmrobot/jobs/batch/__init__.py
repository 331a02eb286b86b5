"""A whole library, or many orders against one stock, as one folder of checked files for each deck load.

`job` leads. `orders` reads the orders onto one `inventory`, and `loads` cuts each into deck loads, by source plate
(`packing`) or by its moves (`sequence`, `pieces`). Each load is a `task`, which `workers` or a `cluster` carry out.
Only the leading process writes: the runs in their order (`folder`), and then the `summary`.
"""
