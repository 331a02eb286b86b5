import contextlib
import csv
import io
import math
from decimal import Decimal

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from cmrobot.basics.errors import InputError
from cmrobot.order.tables import read_grids, read_picks
from cmrobot.order.tables.numbers import read_number

quick = settings(max_examples=120, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))

HEADERS = [
    "plate",
    "well",
    "row",
    "col",
    "id",
    "barcode",
    "vol uL",
    "amount",
    "mg",
    "mM",
    "mg/mL",
    "MW",
    "purity",
    "unit",
]
WORDS = [*HEADERS, "", "", "A", "B", "A1", "B2", "0", "1", "2", "1,250", "5 nmol", "uL", "Total", "Plate 1", '"', "n/a"]
cells = st.sampled_from(WORDS) | st.text(max_size=4)
lines = st.lists(cells, max_size=6).map(",".join)
tables = st.builds(
    lambda header, body: "\n".join([header, *body]),
    st.lists(st.sampled_from(HEADERS), max_size=5).map(lambda more: ",".join(["well", "id", *more]))
    | st.just(",1,2\nA,X,Y")
    | lines,
    st.lists(lines | lines.map("A1,X,{}".format) | st.just(",1,2\nA,4,0"), max_size=5),
)
keys = st.sampled_from(
    [
        {},
        {"scan": "stock.csv"},
        {"survey": "stock.csv"},
        {"purity": True, "defaults": {"amount": "1 mg"}, "carry": True},
    ]
)


@quick
@given(tables | st.binary(max_size=60), keys)
def test_any_file_gives_sound_sources_or_a_message(bench, content, keys):
    try:
        rows = bench.stock(content, **keys).rows
    except InputError as error:
        assert all("stock.csv" in problem for problem in error.problems[:1])
    else:
        assert len({row[:2] for row in rows}) == len(rows) > 0
        for row in rows:
            assert row.plate and row.compound and (row.nmol, row.ng) != (None, None)
            assert all(0 <= value < math.inf for value in row[3:7] if value is not None)
    for read in (read_picks, read_grids):
        with contextlib.suppress(InputError):
            assert read(bench.folder / "stock.csv")


@quick
@given(
    st.lists(st.tuples(st.text("Xy0 ,;\t\"'µ\n", max_size=6), st.integers(1, 10**6)), min_size=1, max_size=5),
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-16", "cp1252"]),
    st.sampled_from(".,"),
)
def test_what_the_csv_module_writes_is_read_back(bench, sources, separator, encoding, mark):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator)
    writer.writerow(["Well", "Compound", "Amount (nmol)", "Plate"])
    for number, (name, hundredths) in enumerate(sources, 1):
        writer.writerow([f"A{number}", f"c {name} d", f"{hundredths / 100:.2f}".replace(".", mark), "P"])
    rows = bench.stock(text.getvalue().encode(encoding)).rows
    assert [(row.compound, row.nmol) for row in rows] == [(f"c {name} d", n / 100) for name, n in sources]


@quick
@given(st.decimals(0, 10**7, places=3), st.sampled_from([",.", ".,", " ,", "'."]))
def test_a_grouped_number_keeps_its_value(value, marks):
    text = f"{value:,}".translate(str.maketrans(",.", marks))
    assert read_number(text, marks[1]) == (Decimal(value), "")
