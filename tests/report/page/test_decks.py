"""One page serves every robot, whether it has tips or not and whatever it leaves to the operator."""

import pytest

import cmrobot
from tests.orders import DENSE, assay, generated, order, rows, table
from tests.report.page.reading import hover, on_deck, plate_map, text_of, words


def echo_order(stocks, destination, labware="echo_384pp"):
    return order(stocks, destination, sources={"labware": labware}, deck="echo")


@pytest.mark.parametrize(("deck", "site"), [("evo", "grid"), ("fluent", "grid"), ("ot2", "slot"), ("flex", "slot")])
def test_the_last_step_on_the_deck_agrees_with_the_plate_map(visit, tmp_path, deck, site):
    stocks = rows((3000, 0), (2000, 200), (1500, 300))
    generated(order(stocks, assay(), deck=deck, handler={"loss": "0.5 uL"}), tmp_path)
    page = visit(tmp_path / "report.html")
    assert site in words(page.locator(".loading"))
    last = table(tmp_path, "transfers.csv")[-1]
    page.locator("#slider").press("End")
    for _ in range(3):
        if not words(page.locator("#frame")).startswith("Step"):
            page.get_by_label("One step back").click()
    assert words(page.locator("#frame")).startswith(f"Step {last['step']}: Transfer to assay")
    well = table(tmp_path, "platemap.csv")[0]
    amount, volume = float(well["amount_nmol"]), well["volume_uL"]
    said = hover(page, on_deck(page, "S1"), "A1")
    assert "After step" in said and f"Amount {amount:.5g} nmol Volume {volume} µL" in said


def test_a_worklist_in_parts_says_what_to_do_between_them(tmp_path):
    generated(order(rows((3000, 0)), assay(), deck="fluent"), tmp_path)
    text = text_of((tmp_path / "report.html").read_bytes())
    expected = ["Run worklist-part-1.gwl", "Dilute the", "By hand: Shake S1", "Run worklist-part-2.gwl", "Transfer to"]
    places = [text.index(words) for words in expected]
    assert places == sorted(places)


def test_of_two_formats_the_page_says_which_it_follows_and_lists_the_checks_of_both(tmp_path):
    loaded = cmrobot.load_order(order(rows((1000, 100)), assay(), deck="evo"))
    cmrobot.generate(loaded, tmp_path, formats=["gwl", "pylabrobot"])
    text = text_of((tmp_path / "report.html").read_bytes())
    assert "This page follows worklist.gwl." in text
    assert "worklist.gwl SHA-256" in text and "protocol.py SHA-256" in text


def test_on_an_echo_the_bulk_liquid_comes_last_and_by_hand(visit, tmp_path):
    destination = {"name": "assay", "labware": DENSE, "amount": "1 nmol", "volume": "20 uL"}
    generated(echo_order(rows((400, 40), (400, 40)), destination), tmp_path)
    page = visit(tmp_path / "report.html")
    assert "1–2 Transfer to assay 2 3" in words(page.locator(".sequence"))
    assert "By hand: Add 19.9 uL of DMSO to 2 wells of assay" in words(page.locator(".sequence"))
    assert "Tips" not in words(page.locator(".facts"))
    page.locator("#slider").fill("1")
    assert "100 nL from S1 A1 to assay A1" in words(page.locator("#frame"))
    page.locator("#slider").fill("3")
    assert words(page.locator("#frame")).startswith("Step 3: by hand 19.9 µL from DMSO")


def test_a_plate_of_1536_different_stocks_stays_under_a_megabyte(visit, tmp_path):
    stocks = rows(*[(round(20 + number / 53, 3), 4 + number % 97 / 100) for number in range(1536)], per_column=32)
    destination = {"name": "assay", "labware": "echo_1536ldv", "amount": "2 nmol", "copies": 4}
    generated(echo_order(stocks, destination, "echo_1536ldv"), tmp_path)
    assert (tmp_path / "report.html").stat().st_size < 1_000_000
    page = visit(tmp_path / "report.html")
    said = hover(page, plate_map(page, "assay-4"), "AF48")
    assert "S1-C1536" in said and "from S1 AF48" in said
