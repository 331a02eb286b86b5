import json

import pytest
from click.testing import CliRunner

import cmrobot
from cmrobot.cli import main
from tests.examples import ROOT
from tests.orders import table
from tests.screening.plates import DEEP, PLATE, in_micromolar, left_out, made, points, screen, stock_of
from tests.screening.replayed import replay

STOCKS = [("A", 10), ("B", 20)]
MOTHER = {"name": "mother", "labware": DEEP, "concentration": "2 mM", "volume": "100 uL"}
DAUGHTER = {"name": "daughter", "from": "mother", "labware": DEEP, "volume": "20 uL", "copies": 2}


def test_stock_to_mother_to_daughters_to_an_assay_plate_is_one_run(tmp_path):
    mother = MOTHER | {"controls": [{"wells": ["H12"]}]}
    assay = {"from": "daughter", "dilution": 50, "volume": "100 uL", "diluent": "buffer"}
    wells = made(screen("evo", STOCKS, mother, DAUGHTER, assay), tmp_path)

    volumes = {plate: well["µL"] for (plate, name), well in wells.items() if name == "B1"}
    assert volumes == pytest.approx({"mother": 60, "daughter-1": 18, "daughter-2": 20, "assay": 100})
    assert in_micromolar(wells, "assay") == {"A1": {"A": 40}, "B1": {"B": 40}, "H12": {}}
    assert wells["assay", "H12"]["DMSO"] == pytest.approx(2)
    rows = [list(row.values())[1:] for row in table(tmp_path, "samples.csv") if row["plate"] == "assay"]
    assert rows[1:] == [
        ["B1", "B", "sample", "100", "40", "40", "S1", "B1"],
        ["H12", "", "vehicle", "100", "0", "0", "", ""],
    ]
    assert [row["volume_uL"] for row in table(tmp_path, "inventory.csv")] == ["280", "290"]
    assert cmrobot.simulate(tmp_path).passed


def test_a_mother_without_a_volume_holds_enough_and_not_much_more(tmp_path):
    mother = {key: value for key, value in MOTHER.items() if key != "volume"}
    wells = made(screen("evo", STOCKS, mother, DAUGHTER | {"copies": 5}), tmp_path)

    dead = next(
        each["dead_volume"]
        for each in json.loads((tmp_path / "plan.json").read_bytes())["plates"]
        if each["name"] == "mother"
    )
    assert dead <= wells["mother", "A1"]["µL"] <= dead + 20
    assert wells["daughter-5", "B1"] == pytest.approx({"µL": 20, "DMSO": 20, "B": 40})


def test_nothing_is_spent_where_the_mother_is_too_small_and_the_advice_works(tmp_path):
    order = screen("evo", STOCKS, MOTHER, DAUGHTER | {"copies": 5})
    assert made(order, tmp_path, ok=False) == {}

    assert [(row["plate"], row["well"]) for row in table(tmp_path, "exceptions.csv")] == [("S1", "A1"), ("S1", "B1")]
    message = left_out(tmp_path)[0][2]
    assert (
        message.endswith('for mother: volume = "110 µL"')
        and "'daughter' cannot be made from its well on 'mother'" in message
    )
    order["destinations"][0]["volume"] = "110 uL"
    assert len(made(order, tmp_path)) == 12


def test_a_compound_that_the_mother_lacks_leaves_its_wells_empty_and_is_listed_once(tmp_path):
    wells = made(screen("evo", [("weak", 1), *STOCKS], MOTHER, DAUGHTER), tmp_path, ok=False)

    assert set(in_micromolar(wells, "daughter-1")) == {"B1", "C1"}
    assert [name for name, *_ in left_out(tmp_path)] == ["weak"]


def test_a_further_copy_of_the_mother_serves_when_the_first_runs_short(tmp_path):
    wells = made(screen("evo", STOCKS, MOTHER | {"copies": 2}, DAUGHTER | {"copies": 6}), tmp_path)

    assert [wells[f"mother-{copy}", "A1"]["µL"] for copy in (1, 2)] == pytest.approx([20, 60])


def test_a_mother_in_buffer_brings_only_its_own_share_of_solvent(tmp_path):
    mother = MOTHER | {"concentration": "500 uM", "diluent": "DMEM"}
    assay = {
        "from": "mother",
        "concentration": "50 uM",
        "volume": "200 uL",
        "diluent": "DMEM",
        "solvent_fraction": 0.01,
    }
    wells = made(screen("evo", STOCKS, mother, assay), tmp_path)

    assert [wells["assay", well]["DMSO"] for well in ("A1", "B1")] == pytest.approx([2, 2])
    assert [row["solvent"] for row in table(tmp_path, "made.csv")] == ["DMEM"] * 4


def test_a_pool_is_diluted_to_a_concentration_of_each_compound(tmp_path):
    pool = {"name": "pool", "labware": DEEP, "pool": True, "amount": "200 nmol", "volume": "100 uL"}
    wells = made(screen("evo", STOCKS, pool, {"from": "pool", "series": points(400, 100), "volume": "50 uL"}), tmp_path)

    found = in_micromolar(wells, "assay")
    assert found == {
        "A1": pytest.approx({"A": 400, "B": 400}, rel=0.02),
        "A2": pytest.approx({"A": 100, "B": 100}, rel=0.02),
    }


def test_an_unequal_mixture_has_no_one_concentration(tmp_path):
    pool = {"name": "pool", "labware": DEEP, "pool": True, "volume": "30 uL"}
    made(screen("evo", STOCKS, pool, {"from": "pool", "concentration": "1 mM", "volume": "50 uL"}), tmp_path, ok=False)

    assert left_out(tmp_path)[0][2].startswith("Ask for a volume or a dilution of it.")


def test_a_daughters_pool_that_does_not_fit_is_not_made_of_the_rest(tmp_path):
    """The mother has a pool of two and a sample by itself. Either would fit the daughter's well alone."""
    (tmp_path / "layout.csv").write_text("well,compound,conc (mM)\nA1,A,1\nA1,B,1\nB1,A,2\n", "utf-8")
    mother = {"name": "mother", "labware": DEEP, "volume": "400 uL", "layout": {"table": str(tmp_path / "layout.csv")}}
    order = screen("evo", STOCKS, mother, {"from": "mother", "pool": True, "volume": "190 uL"})

    assert {plate for plate, _ in made(order, tmp_path, ok=False)} == {"mother"}


def test_a_shorter_series_is_offered_for_a_daughter(tmp_path):
    assay = {"from": "mother", "volume": "100 uL", "series": points(5000, 1000, 200)}
    order = screen("evo", STOCKS, MOTHER, assay, {"name": "pool", "pool": True, "volume": "5 uL"})
    made(order, tmp_path, ok=False)

    assert left_out(tmp_path)[0][2].endswith('series = { concentrations = ["1000 µM", "200 µM"] }')


def two_robots(**top):
    mother = {"name": "mother", "labware": "echo_384pp", "series": {"concentrations": ["5 mM", "0.5 mM"]}}
    assay = {
        "from": "mother",
        "deck": "echo",
        "labware": PLATE,
        "assay_volume": "25 uL",
        "series": points(10, 0.1, 0.001),
    }
    return screen("evo", STOCKS, mother, assay | {"backfill": True}, between=True, **top)


def test_a_batch_writes_each_robots_runs_in_their_order(tmp_path):
    done = cmrobot.batch(order := two_robots(), tmp_path, formats=["gwl"], jobs=1)

    assert [(run["deck"], run["after"]) for run in done.to_dict()["runs"]] == [("evo", []), ("echo", ["run-001"])]
    wells = replay(done.passed, stock_of(order))
    found = in_micromolar(wells, "assay", 25)
    assert [found[f"B{point}"]["B"] for point in (1, 2, 3)] == pytest.approx([10, 0.1, 0.001], rel=0.02)
    mothers = {row["well"]: float(row["volume_uL"]) for row in table(tmp_path, "made.csv") if row["plate"] == "mother"}
    assert mothers == pytest.approx({well: held["µL"] for (plate, well), held in wells.items() if plate == "mother"})
    assert {row["plate"] for row in table(tmp_path, "inventory.csv")} == {"S1"}
    assert cmrobot.batch(order, tmp_path, formats=["gwl"], jobs=1).reused == 2


def test_two_robots_are_no_single_run(tmp_path):
    order = cmrobot.load_order(two_robots())
    found = cmrobot.solve(order).to_dict()

    assert [each["kind"] for each in found["warnings"]] == ["needs_batch"]
    assert [(stage["from"], stage["deck"]) for stage in found["stages"]] == [("mother", "echo")]
    with pytest.raises(cmrobot.InputError, match="Use `cmrobot batch`"):
        cmrobot.generate(order, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_same_chain_twice_has_plates_of_its_own_and_draws_on_what_is_left(tmp_path):
    done = cmrobot.batch([two_robots(name="one"), two_robots(name="two")], tmp_path, formats=["gwl"], jobs=1)

    wells = replay(done.passed, stock_of(two_robots()))
    assert in_micromolar(wells, "two-assay", 25) == in_micromolar(wells, "assay", 25) != {}
    assert float(table(tmp_path, "inventory.csv")[0]["volume_uL"]) == pytest.approx(wells["S1", "A1"]["µL"])


def test_a_second_robot_finds_the_stock_as_the_first_leaves_it(tmp_path):
    """30 µL less 14 leaves the Echo 1 µL above its dead volume, which is enough for B and too little for A."""
    shot = {"deck": "echo", "labware": PLATE, "amount": "15 nmol"}
    order = screen(
        "evo",
        [("A", 10, 30), ("B", 20, 30)],
        {"name": "copy", "volume": "14 uL"},
        shot,
        sources={"labware": "echo_384pp", "dilute": False},
    )
    done = cmrobot.batch(order, tmp_path, formats=["gwl"], jobs=1)

    assert [name for name, *_ in left_out(tmp_path)] == ["A"]
    assert [float(row["volume_uL"]) for row in table(tmp_path, "inventory.csv")] == [16, 15.25]
    assert replay(done.passed, stock_of(order))["assay", "B1"]["B"] == pytest.approx(15)


def test_the_shipped_chain_is_scheduled_one_robot_after_the_other(tmp_path):
    home = ROOT / "protocols" / "star-to-echo"
    cmrobot.batch(home / "chain.toml", tmp_path, formats=["hamilton-csv"], jobs=1)
    result = CliRunner().invoke(main, ["schedule", str(tmp_path), "--lab", str(home / "lab.toml"), "--json"])

    assert result.exit_code == 0
    tasks = {each["task"]: each for each in json.loads(result.stdout)["tasks"]}
    assert (tasks["run-001"]["equipment"], tasks["run-002"]["equipment"]) == ("star", "echo")
    assert tasks["run-001"]["end_h"] <= tasks["run-002"]["start_h"]


@pytest.mark.parametrize(
    ("destinations", "words"),
    [
        ([DAUGHTER, MOTHER], "no earlier destination. List that one first"),
        ([MOTHER, DAUGHTER | {"from": "mothr"}], "Did you mean 'mother'"),
        ([MOTHER | {"assay_volume": "200 uL"}, DAUGHTER], "which is assay-ready"),
        ([MOTHER, DAUGHTER | {"deck": "echo", "labware": PLATE}], "fires only from plates that are qualified"),
        ([MOTHER, DAUGHTER | {"controls": [{"count": 2, "compound": "ref"}]}], "'ref' is not on 'mother'"),
    ],
)
def test_a_chain_that_cannot_be_is_refused_at_once(destinations, words):
    with pytest.raises(cmrobot.InputError, match=words):
        cmrobot.load_order(screen("evo", STOCKS, *destinations))
