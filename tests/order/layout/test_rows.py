import pytest

import cmrobot
from tests.orders import ASSAY
from tests.routes import acted_out, dose, routed

PLAIN = {"name": "dose", "labware": ASSAY, "concentration": "1 mM", "volume": "50 uL"}


def seats(compounds, destination):
    wells = [(f"C{number}", 400, 10) for number in range(1, compounds + 1)]
    found = {}
    for target, _ in acted_out(routed(wells, destination)).of("dose"):
        found.setdefault(target.role or target.compound, []).append(
            f"{target.plate} {target.well}".removeprefix("dose ")
        )
    return found


def test_series_run_along_rows_between_the_reserved_columns_and_overflow():
    found = seats(33, dose(points=10, layout={"reserved": ["1:2", "23:24"]}))
    assert [found[name][::9] for name in ("C1", "C16", "C17", "C33")] == [
        ["dose-p1 A3", "dose-p1 A12"],
        ["dose-p1 P3", "dose-p1 P12"],
        ["dose-p1 A13", "dose-p1 A22"],
        ["dose-p2 A3", "dose-p2 A12"],
    ]


def test_a_series_turns_a_corner_only_to_save_a_plate():
    by_columns = dose(points=10, layout={"order": "columns", "reserved": ["1:2", "23:24"]})
    assert seats(20, by_columns)["C2"][::9] == ["A4", "J4"]
    assert seats(32, by_columns)["C2"][::9] == ["K3", "D4"]


def test_replicates_stand_side_by_side_inside_the_edge():
    assert seats(2, PLAIN | {"replicates": 3, "layout": {"edge": 1, "order": "rows"}})["C2"] == ["B5", "B6", "B7"]


def test_positions_are_kept_unless_one_is_reserved():
    assert seats(2, PLAIN | {"layout": {"reserved": [12]}})["C2"] == ["B1"]
    assert seats(2, PLAIN | {"layout": {"reserved": ["A1:B2"]}})["C2"] == ["D1"]


def test_a_random_layout_follows_its_seed():
    def drawn(seed):
        return [
            wells[0] for wells in seats(60, PLAIN | {"layout": {"order": "random", "seed": seed, "edge": 1}}).values()
        ]

    assert drawn(1) == drawn(1) != drawn(2)
    assert set(drawn(1)) == {f"{row}{column}" for row in "BCDEFG" for column in range(2, 12)}


def test_controls_stand_on_every_plate():
    controls = [{"wells": ["A12"]}, {"wells": ["B12"], "compound": "C3", "concentration": "2 mM", "name": "kill"}]
    assert seats(3, PLAIN | {"controls": controls, "copies": 2}) == {
        "C1": ["dose-1 A1", "dose-2 A1"],
        "C2": ["dose-1 B1", "dose-2 B1"],
        "kill": ["dose-1 B12", "dose-2 B12"],
        "vehicle": ["dose-1 A12", "dose-2 A12"],
    }


def test_a_drawn_grid(tmp_path):
    (tmp_path / "grid.csv").write_text(",1,2,3\nA,C2,C2,\nB,C2,C2,\nC,,C1,C1\n", encoding="utf-8")
    layout = {"grid": str(tmp_path / "grid.csv")}
    assert seats(3, PLAIN | {"layout": layout}) == {"C2": ["A1", "B1", "A2", "B2"], "C1": ["C2", "C3"]}
    assert seats(3, dose(points=2, layout=layout))["C1"] == ["C2", "C3"]
    with pytest.raises(cmrobot.InputError, match="C2 is drawn in 4 wells"):
        seats(3, dose(points=3, layout=layout))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"layout": {"reserved": ["1:B"]}}, "not a part of a plate"),
        ({"layout": {"reserved": ["23:24"]}}, "ends at H12"),
        ({"layout": {"reserved": ["1:12"]}}, "has 0 free"),
        ({"layout": {"reserved": ["1"], "order": "positions"}}, "A1, which is reserved"),
        ({"controls": [{"wells": ["12"]}, {"wells": ["H"], "name": "x"}]}, "both in H12"),
        ({"controls": [{"wells": ["12"], "compound": "C11"}]}, "Did you mean 'C1'"),
        ({"series": {"top": "1 mM", "points": 3}}, "top, factor and points"),
    ],
)
def test_what_cannot_be_laid_out_is_refused(keys, words):
    with pytest.raises(cmrobot.InputError, match=words):
        seats(1, PLAIN | keys)
