import re
from pathlib import Path

import pytest
from click.testing import CliRunner

from cmrobot.cli import main

TABLE = "Rack;Pos;Name;Vol (mL);Conc;Lot\nR1;A01;Café\x1b[31m;0,04;10;7\n"


@pytest.fixture
def inspect(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "stock.csv").write_bytes(TABLE.encode("cp1252"))
    return lambda *arguments: CliRunner().invoke(main, ["inspect", *arguments])


def lines(result):
    return [" ".join(line.split()) for line in result.stdout.splitlines()]


def test_it_shows_how_the_table_was_read(inspect):
    result = inspect("stock.csv", "--unit", "concentration=mM")
    assert result.exit_code == 0
    assert "text in cp1252, separated by semicolons" in result.stdout
    assert {"volume Vol (mL) mL", "Not used: 'Lot'", r"R1 A1 Café\x1b[31m 40 400 10"} <= set(lines(result))


def test_it_shows_the_columns_even_when_the_rows_fail(inspect):
    result = inspect("stock.csv")
    assert result.exit_code == 2
    assert "well Pos" in lines(result)
    assert "has no unit" in result.stderr and "--unit" in result.stderr


def test_it_shows_the_sources_of_an_order(inspect, tmp_path):
    order = '[sources]\ntable = "../stock.csv"\nlabware = "any"\nunits = { concentration = "uM" }\n'
    (tmp_path / "orders").mkdir()
    (tmp_path / "orders" / "order.toml").write_text(order, encoding="utf-8")
    assert "R1 A1 7 40 0.4 0.01" in lines(inspect("orders/order.toml", "--column", "compound=Lot"))


def test_the_tables_in_the_manual(inspect, tmp_path):
    manual = (Path(__file__).parents[2] / "docs" / "tables.md").read_text(encoding="utf-8")
    listed, drawn = re.findall(r"```csv\n(.*?)```", manual, re.DOTALL)
    for table, source in [(listed, "RACK7 B1 00452 80 1600 20"), (drawn, "Plate 1 A2 00453 20 200 10")]:
        (tmp_path / "stock.csv").write_text(table, encoding="utf-8")
        assert source in lines(inspect("stock.csv", "--default", "concentration=10 mM"))
