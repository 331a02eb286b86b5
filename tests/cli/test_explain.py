"""`cmrobot explain`, and the page and table that it writes."""

import csv
import json
import re
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

from cmrobot.cli import main
from tests.solvers.distribution.orders import PAPER, order_of, span


@pytest.fixture
def explain(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(order, *arguments):
        if isinstance(order, dict):
            (tmp_path / "order.json").write_text(json.dumps(order), encoding="utf-8")
            order = "order.json"
        return CliRunner().invoke(main, ["explain", str(order), *arguments])

    return run


def charts(folder):
    page = (folder / "curves.html").read_text("utf-8")
    assert not re.search(r"<script|<link|https?:", page)
    return [ElementTree.fromstring(svg) for svg in re.findall(r"<svg.*?</svg>", page)]


def test_the_papers_example(explain, tmp_path):
    run = explain(PAPER, "--source", "S1:A1")
    assert run.exit_code == 0
    assert "10000 nmol in 5000 µL is 2 mM" in run.stdout
    assert "4724.8 to 7792.2" in run.stdout
    with (tmp_path / "curves-S1-A1" / "curves.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = {row["source_volume_uL"]: row for row in csv.DictReader(file)}
    assert (rows["5000"]["discrete-2:volume_uL"], rows["5000"]["concentration-6:concentration_mM"]) == ("1540", "1")
    assert rows["50"]["error"] == ""
    drawn = charts(tmp_path / "curves-S1-A1")
    assert len(drawn) == 6
    assert len(list(drawn[1].iter("title"))) == 7  # a band for each destination, and one for the source


def test_names_stay_text_and_the_bytes_repeat(explain, tmp_path):
    name = "=<script>[bold]\x1b&"
    order = order_of(100, {"name": name, "amount": span(10, 50, 50)})
    order["sources"]["rows"][0]["plate"] = "../up"
    assert "[bold]\\x1b&" in explain(order).stdout
    explain(order, "--out", "again")
    first = tmp_path / "curves-___up-A1"
    assert "=<script>[bold]\\x1b&" in [text.text for text in charts(first)[1].iter("text")]
    assert b",'=<script>" in (first / "curves.csv").read_bytes()
    assert all(path.read_bytes() == (tmp_path / "again" / path.name).read_bytes() for path in first.iterdir())


def test_json_writes_nothing(explain, tmp_path):
    data = json.loads(explain(order_of(100, {"amount": span(10, 50, 50)}), "--json").stdout)
    assert len(data["destinations"][0]["amount_nmol"]) == len(data["source_volume_uL"]) > 100
    assert [path.name for path in tmp_path.iterdir()] == ["order.json"]


@pytest.mark.parametrize("amount", [0, 5])
def test_an_infeasible_source_is_explained(explain, amount):
    run = explain(order_of(amount, {"amount": span(10, 50, 50)}))
    assert run.exit_code == 1
    assert "Infeasible." in run.stdout


def test_a_fixed_order_has_no_curves(explain, tmp_path):
    run = explain(order_of(100, {"amount": "10 nmol"}))
    assert run.exit_code == 2
    assert "nothing to weigh" in run.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["order.json"]
