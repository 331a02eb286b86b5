"""A whole library, or many orders against one stock, as one folder of checked files for each deck load.

`job` is the entrance. `orders` reads the orders onto one `inventory`. `loads` takes each in `parts` of a few racks
(`packing`), and cuts a part that overfills the deck by its moves (`sequence`, `pieces`). Each load is a `task`, for
`workers` or a `cluster`. Only the `leader` writes: the runs in their order (`folder`), and then the `summary`.
"""
