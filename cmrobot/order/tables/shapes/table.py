"""One header and the rows under it. Lists, grids and an order's own rows all take this form."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from operator import itemgetter

from cmrobot.order.tables.files.cells import Row

INLINE = "the order"  # the container of rows that are written in the order itself


@dataclass(frozen=True)
class Table:
    where: str  # the file and sheet
    container: str
    shape: str  # what `inspect` says of it
    headers: Row
    rows: Sequence[Row]  # each as wide as the header
    places: Sequence[int | str]  # each row's number in the file, or the words for its place
    plate: str  # the plate's name, if no column gives one
    titled: bool = False  # the file gave that name, in a title or on a sheet
    semicolons: bool = False
    exact: bool = False  # every row is meant as a source: there are no titles or footers among them
    preamble: Sequence[Row] = ()  # the lines above the header
    misshapen: Mapping[int, str] = field(default_factory=dict)  # rows whose cells may be under the wrong headers
    hidden: frozenset[int] = frozenset()  # the places that a spreadsheet does not show
    row_word: str = "row"

    def column(self, index: int) -> list[str]:
        return list(map(itemgetter(index), self.rows))

    def sample(self, index: int, size: int = 200) -> list[str]:
        """The first cells of a column that hold anything."""
        return list(islice(filter(None, map(itemgetter(index), self.rows)), size))

    def hidden_rows(self) -> list[int]:
        return [row for row, place in enumerate(self.places) if place in self.hidden] if self.hidden else []

    def place(self, row: int) -> str:
        place = self.places[row]
        return place if isinstance(place, str) else f"{self.row_word} {place}"

    def origin(self, row: int) -> str:
        return f"{self.where}, {self.place(row)}"
