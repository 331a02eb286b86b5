"""Users' tables, as they came from the vendor, the LIMS, the rack scanner or a spreadsheet."""

from cmrobot.order.tables.reader import read_stock
from cmrobot.order.tables.spec import TableSpec

__all__ = ["TableSpec", "read_stock"]
