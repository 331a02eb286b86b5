"""A table that stands in for the order's own, and is cmrobot's inventory."""

import pandas as pd
import pytest

from cmrobot.order.tables import TableSpec, read_stock

INVENTORY = "plate,well,compound,volume_uL,amount_nmol,Lot\nR1,A1,Cµ,80,800,L7\n"


@pytest.mark.parametrize(
    "keys",
    [
        {"columns": {"compound": "Lot"}},
        {"units": {"volume": "mL"}},
        {"survey": "survey.csv"},
        {"scan": "scan.csv"},
        {"sheet": "Stock"},
        {"purity": True},
        {"encoding": "cp1250"},
    ],
)
def test_it_is_read_as_it_is_under_any_name(tmp_path, keys):
    (path := tmp_path / "week 2.csv").write_text(INVENTORY, encoding="utf-8")
    for override in (path, pd.read_csv(path)):
        stock = read_stock(TableSpec(table="vendor.csv", carry=True, **keys), tmp_path, "order", override)

        assert [(*row[:5], row.carried) for row in stock.rows] == [("R1", "A1", "Cµ", 80, 800, {"Lot": "L7"})]
        assert f"without the order's {next(iter(keys))}." in stock.notes[0]


@pytest.mark.parametrize(
    ("text", "stands_in"),
    [
        (INVENTORY, False),
        (INVENTORY.replace("plate", "Plate"), True),
        (INVENTORY.replace("Lot", "Lot,concentration_mM").replace("L7", "L7,10"), True),
    ],
)
def test_the_keys_apply_to_any_other_table(tmp_path, text, stands_in):
    (path := tmp_path / "inventory.csv").write_text(text, encoding="utf-8")
    spec = TableSpec(table="inventory.csv", columns={"compound": "Lot"})

    assert read_stock(spec, tmp_path, "order", path if stands_in else None).rows[0].compound == "L7"
