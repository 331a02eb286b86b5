import pytest

import cmrobot
from tests.orders import ASSAY, generated, table
from tests.routes import acted_out, routed

NEAT = {"name": "hits", "labware": ASSAY, "amount": "200 nmol", "concentration": "5 mM"}  # 20 µL of 10 mM


@pytest.fixture
def picked(tmp_path):
    def build(wells, hits, destination=NEAT, **keys):
        (tmp_path / "hits.csv").write_text(hits, encoding="utf-8")
        return routed(wells, destination, sources={"picks": str(tmp_path / "hits.csv"), "dilute": False}, **keys)

    return build


def drawn(outcome):
    return [move[1:] for step in outcome.plan.steps if step.kind == "transfer" for move in step.moves]


def test_picks_keep_their_order_and_their_own_values(picked):
    wells = [(name, 100, 10) for name in ("ABC-1", "ABC-2", "ABC-3", "ABC-4")]
    hits = "compound,amount (nmol),concentration (mM)\nABC-3,,\nabc-1,50,\nABC-22,,\nABC-4,,2\n"
    outcome = acted_out(picked(wells, hits))
    assert [(t.well, t.compound, round(w.volume, 6), round(w.concentration, 6)) for t, w in outcome.of("hits")] == [
        ("A1", "ABC-3", 40, 5),
        ("B1", "ABC-1", 10, 5),
        ("D1", "ABC-4", 100, 2),
    ]
    assert [entry[2:] for entry in outcome.plan.exceptions] == [
        ("ABC-22", "in_stock", "Correct the name. 'ABC-22' is not in stock. Did you mean 'ABC-2'?")
    ]


def test_the_well_that_can_do_it_is_chosen(picked):
    outcome = acted_out(picked([("C1", 25, 10), ("C1", 100, 1), ("C1", 40, 10)], "C1\n"))
    assert drawn(outcome) == [("C1", "hits", "A1", 20)]


def test_a_repeated_pick_has_only_what_is_left(picked):
    outcome = acted_out(picked([("C1", 55, 10), ("C1", 30, 10)], "C1\nC1\nC1\nC1\n"))
    assert [move[0] for move in drawn(outcome)] == ["A1", "A1", "B1"]
    assert [entry.rule for entry in outcome.plan.exceptions] == ["enough_compound"]


def test_copies_go_on_from_a_second_well(picked):
    outcome = acted_out(picked([("C1", 50, 10), ("C1", 30, 10)], "C1\n", NEAT | {"copies": 3}))
    assert [move[:2] for move in drawn(outcome)] == [("A1", "hits-1"), ("A1", "hits-2"), ("B1", "hits-3")]


@pytest.mark.parametrize("deck", ["star", "echo"])
def test_one_well_is_filled_from_two_of_different_strengths(picked, tmp_path, deck):
    dead = {"star": 10, "echo": 15}[deck]
    mapping = picked([("C1", dead + 6, 10), ("C1", dead + 3, 20)], "C1\n", NEAT | {"amount": "100 nmol"}, deck=deck)
    assert [move[3] for move in drawn(acted_out(mapping))] == [6, 2]
    assert generated(mapping, tmp_path / "out").ok
    assert table(tmp_path / "out", "platemap.csv")[-1]["concentration_mM"] == "5"


def test_a_list_with_no_compound_in_stock_is_a_result(picked, tmp_path):
    result = cmrobot.generate(cmrobot.load_order(picked([("C1", 50, 10)], "nothing\n")), tmp_path / "out")
    assert not result.ok
    assert table(tmp_path / "out", "exceptions.csv")[0]["rule"] == "in_stock"


def test_a_pick_must_say_how_much_if_the_order_does_not(picked):
    mapping = picked([("C1", 50, 10)], "compound,amount (nmol)\nC1,50\nC1,\n", {"name": "hits", "labware": ASSAY})
    with pytest.raises(cmrobot.InputError, match=r"row 3.*how much"):
        cmrobot.load_order(mapping)


def test_picks_may_be_optimised(picked):
    flexible = {"name": "hits", "labware": ASSAY, "amount": {"levels": ["100 nmol", "300 nmol"]}}
    outcome = acted_out(picked([("C1", 55, 10)], "C1\nC1\n", flexible))
    assert [move[3] for move in drawn(outcome)] == [30, 10]
