"""Random hit lists with their own wells and volumes, against a replay of the written worklist."""

import tempfile
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.reading.desk import Desk
from tests.screening.replayed import compounds, replay

STOCK = {
    ("P1", "A1"): ("Ax", 400, 2),
    ("P1", "B1"): ("Bx", 400, 10),
    ("P2", "A1"): ("Cx", 400, 5),
    ("P2", "C5"): ("Ax", 400, 10),
}
TABLE = "Plate,Well,ID,Vol (uL),Conc (mM)\n" + "".join(
    ",".join(map(str, (*at, *own))) + "\n" for at, own in STOCK.items()
)
SEATS = st.tuples(st.sampled_from("XY"), st.sampled_from(["A1", "H12", "D6", "B1", "C3"]))
PICKS = st.dictionaries(
    SEATS, st.tuples(st.sampled_from(list(STOCK)), st.integers(1, 30), st.booleans(), st.booleans()), min_size=1
)


@settings(max_examples=30)
@given(PICKS.filter(lambda picks: any(each[3] for each in picks.values())), st.booleans(), st.permutations(range(7)))
def test_every_well_gets_what_its_row_says(picks, made_up, columns):
    rows = [("Compound", "Source plate", "Source well", "Dest plate", "Dest well", "Transfer volume (uL)", "Pick")]
    rows += [(STOCK[at][0] * named, *at, *seat, volume, picked) for seat, (at, volume, named, picked) in picks.items()]
    hits = "".join(",".join(str(row[at]) for at in columns) + "\n" for row in rows)
    with tempfile.TemporaryDirectory() as folder:
        desk = Desk(Path(folder))
        desk.made(TABLE, {"volume": "50 uL", "diluent": "buffer"} if made_up else "50 uL", hits=hits)
        wells = replay([desk.out], STOCK)
    found = {
        at: (round(well["µL"], 6), {name: round(nmol, 6) for name, nmol in compounds(well).items()})
        for at, well in wells.items()
        if at not in STOCK
    }
    assert found == {
        seat: (50 if made_up else volume, {STOCK[at][0]: volume * STOCK[at][2]})
        for seat, (at, volume, _, picked) in picks.items()
        if picked
    }
