"""What a run's page says without a browser."""

import os
import subprocess
import sys
from itertools import accumulate

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cmrobot.report.page.data import packed
from cmrobot.report.words import duration, quantity, spread
from tests.orders import assay, generated, order, rows
from tests.report.page.reading import text_of


def page_in(folder):
    return text_of((folder / "report.html").read_bytes())


def test_the_verdict_comes_first_and_then_what_is_left_out_and_the_set_up(small):
    text = page_in(small[0])
    expected = [
        "Ready to run, with 1 of 4 sources left out",
        "DMSO 1.19 mL",  # 1000 + 90 + 95 µL
        "S1 D1 (S1-C4)",
        "Pour 17 mL of DMSO",
        "S1 4 wells in use",
        "1 Dilute the sources with DMSO 1 By hand: Shake S1",
        "assay assay 3 100 µL ordered 100 µL 100 nmol ordered 100 nmol 1 mM ordered 1 mM 0.00%",
        "3 sources share 2 to 10 mM",
        "✓ Nothing is drawn from a dead volume",
    ]
    places = [text.index(words) for words in expected]
    assert places == sorted(places)
    assert "FAILED" not in text


def test_a_split_rack_says_which_tips_go_where(split):
    text = page_in(split[0])
    assert "80 sources have no range in common: they need 2 concentrations" in text
    assert "must be filled in part" in text and "ONLY 40, as drawn" in text
    assert "columns 1-5" in text and "columns 6-10" in text


def test_a_failed_run_gives_its_own_figures_and_nothing_to_load_by(spoiled):
    text = text_of(spoiled("Move(95,", "Move(120,").read_bytes())
    assert "Dry run FAILED: do not run" in text and "assay B1 it ends with 0.8 mM" in text
    assert "100 to 125 µL" in text and "20.00%" in text
    assert "✕ Every well ends as ordered" in text
    assert "Ready" not in text and "Load the deck" not in text


def test_a_run_that_stops_early_passes_no_check(spoiled):
    text = text_of(spoiled("async def run(", "async def walk(").read_bytes())
    assert "✓" not in text and "? Nothing is drawn from a dead volume" in text


def test_a_weak_stock_that_is_taken_as_it_is_stands_beside_what_was_asked_for(tmp_path):
    generated(order(rows((400, 500)), assay(amount=None, volume="100 uL", too_dilute="take")), tmp_path)
    assert "80 nmol ordered 100 nmol 800 µM ordered 1 mM 20.00%" in page_in(tmp_path)


def test_a_note_names_its_table_but_not_the_folder(tmp_path, monkeypatch):
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab" / "hits.csv").write_text("compound,amount (nmol)\nS1-C1,50\n", encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    for name, picks in (("far", str(tmp_path / "lab" / "hits.csv")), ("near", "lab/hits.csv")):
        generated(order(rows((1000, 100)), assay(), sources={"picks": picks}), tmp_path / name)
    assert " hits.csv" in page_in(tmp_path / "far")
    assert page_in(tmp_path / "far") == page_in(tmp_path / "near")


def test_an_order_of_which_nothing_can_be_done_is_not_ready(tmp_path):
    generated(order(rows((1, 100)), assay()), tmp_path)
    text = page_in(tmp_path)
    assert "Nothing to run" in text and "Ready" not in text and "✓" not in text


def test_the_same_input_gives_the_same_bytes_whatever_the_hash_seed(tmp_path):
    mapping = order(rows((1000, 100), (2000, 0), (1, 100)), assay(copies=2))
    generated(mapping, tmp_path / "here")
    code = f"import cmrobot, sys; cmrobot.generate(cmrobot.load_order({mapping!a}), sys.argv[1])"
    subprocess.run(
        [sys.executable, "-c", code, tmp_path / "there"], check=True, env=os.environ | {"PYTHONHASHSEED": "7"}
    )
    assert (tmp_path / "here" / "report.html").read_bytes() == (tmp_path / "there" / "report.html").read_bytes()


@given(st.lists(st.integers(-3, 3)))
def test_packed_numbers_can_be_read_back(numbers):
    pairs = packed(numbers)
    differences = [step for step, times in zip(pairs[::2], pairs[1::2], strict=True) for _ in range(times)]
    assert list(accumulate(differences)) == numbers


@pytest.mark.parametrize(
    ("spelled", "expected"),
    [
        (quantity(0.0025, "µL"), "2.5 nL"),
        (quantity(0.99999999, "mM"), "1 mM"),
        (quantity(0.000137, "mM"), "137 nM"),
        (quantity(0, "ng"), "0 ng"),
        (quantity(2500, "ng/µL"), "2.5 mg/mL"),
        (spread([2, 10], "mM"), "2 to 10 mM"),
        (spread([0.5, 10], "mM"), "500 µM to 10 mM"),
        (duration(5), "1 min"),
        (duration(7195), "2 h"),
    ],
)
def test_figures_take_the_unit_that_suits_them(spelled, expected):
    assert spelled == expected
