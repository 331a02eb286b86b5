"""Users' tables, as they came from the vendor, the LIMS, the rack scanner or a spreadsheet.

A file becomes sheets of text (`files`), in which tables are found (`shapes`). Their headers are matched to `fields`,
and then their `rows` are read. The modules here each run those steps for one kind of file.
"""

from cmrobot.order.stock import Pick
from cmrobot.order.tables.drawings import PlateGrid, read_grids
from cmrobot.order.tables.layouts import LayoutRow, Line, read_layout, read_lines
from cmrobot.order.tables.picks import read_picks
from cmrobot.order.tables.reader import read_stock
from cmrobot.order.tables.spec import TableSpec

__all__ = [
    "LayoutRow",
    "Line",
    "Pick",
    "PlateGrid",
    "TableSpec",
    "read_grids",
    "read_layout",
    "read_lines",
    "read_picks",
    "read_stock",
]
