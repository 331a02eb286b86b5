"""What a row asks for, and where that is to go."""

from cmrobot.basics.quantities import Quantity
from cmrobot.basics.text import tidy
from cmrobot.order.stock import Pick, Seen
from cmrobot.order.tables.fields.columns import Columns
from cmrobot.order.tables.fields.headers import KINDS
from cmrobot.order.tables.files.cells import quoted
from cmrobot.order.tables.findings import Findings
from cmrobot.order.tables.rows.positions import read_name, read_well
from cmrobot.order.tables.rows.values import Fault, Numbers

_WELL = ("destination_well", "destination_row", "destination_column")


class WantsReader:
    def __init__(self, columns: Columns, numbers: Numbers, findings: Findings) -> None:
        self._columns, self._findings, wishes = columns, findings, columns.wishes
        self._wells = [wishes[role] for role in _WELL if role in wishes]
        self._values = {role: numbers.wished(role) for role, each in wishes.items() if each.field in KINDS}
        findings.followed += [Seen(columns.table.where, each.header, role) for role, each in wishes.items()]

    def read(self, row: int, compound: str) -> Pick | None:
        """None for a row that has been reported."""
        table, given, place = self._columns.table, dict[str, Quantity](), self._place(row)
        for role, (_, cells) in self._values.items():
            if isinstance(cell := cells[row], Fault):
                self._findings.bad_row(table, row, *cell)
                place = None
            elif cell:
                given[role] = cell
        if place is None:
            return None
        volume, transfer, diluent = (
            given[role].value if role in given else None
            for role in ("target_volume", "transfer_volume", "diluent_volume")
        )
        if transfer and diluent is not None:
            volume = tidy(transfer + diluent)
        if transfer and volume and transfer > volume:
            cause = "is more than the well is to hold. Lower it, or check the units"
            column = self._columns.wishes["transfer_volume"]
            self._findings.bad_row(table, row, column.header, quoted(table.rows[row][column.at]), cause)
            return None
        measures = given.get("target_amount"), given.get("target_concentration"), volume
        return Pick(compound, *measures, table.origin(row), None, transfer, to_plate=place[0], to_well=place[1])

    def _place(self, row: int) -> tuple[str, str] | None:
        if (well := read_well(self._columns, row, self._wells, self._findings)) is None:
            return None
        column = self._columns.wishes.get("destination_plate")
        plate = read_name(self._columns, row, column, self._findings) if column else ""
        return None if plate is None else (plate, well)
