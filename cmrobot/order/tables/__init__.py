"""Users' tables, as they came from the vendor, the LIMS, the rack scanner or a spreadsheet.

A file becomes sheets of text (`containers`), in which tables are found (`shapes`). Their headers are matched to
fields (`columns`), and their rows become sources (`positions`, `contents`, `sources`). `reader` runs these in turn.
"""

from cmrobot.order.tables.layouts import LayoutRow, Line, read_layout, read_lines
from cmrobot.order.tables.picks import Pick, PlateGrid, read_grids, read_picks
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
