import pytest

import cmrobot
from tests.orders import table
from tests.screening.plates import DEEP, in_micromolar, left_out, made, screen, stock_of
from tests.screening.replayed import compounds, replay

STOCKS = [("A", 10), ("B", 5), ("C", 2), ("D", 20), ("E", 10)]


def test_equal_amounts_come_in_unequal_volumes(tmp_path):
    wells = made(screen("evo", STOCKS, {"pool": True, "amount": "40 nmol"}), tmp_path)

    assert wells == {("assay", "A1"): pytest.approx({"µL": 38, "DMSO": 38, **dict.fromkeys("ABCDE", 40)})}
    rows = [row for row in table(tmp_path, "platemap.csv") if row["plate"] == "assay"]
    assert [(row["compound"], row["volume_uL"], row["amount_nmol"]) for row in rows] == [
        (name, "38", "40") for name in "ABCDE"
    ]
    assert (
        cmrobot.solve(cmrobot.load_order(screen("evo", STOCKS, {"pool": True, "amount": "40 nmol"}))).to_dict()[
            "mixtures"
        ][0]["final_volume_uL"]
        == 38
    )


def test_a_volume_alone_is_what_each_gives(tmp_path):
    wells = made(screen("evo", STOCKS, {"pool": 2, "volume": "10 uL"}), tmp_path)

    assert in_micromolar(wells, "assay") == {
        "A1": {"A": 5000, "B": 2500},
        "B1": {"C": 1000, "D": 10000},
        "C1": {"E": 10000},
    }


def test_a_concentration_is_for_each_and_the_well_is_made_up(tmp_path):
    keys = {"pool": True, "concentration": "200 uM", "volume": "200 uL", "diluent": "buffer"}
    well = made(screen("evo", STOCKS, keys), tmp_path)["assay", "A1"]

    assert well == pytest.approx({"µL": 200, "DMSO": 38, **dict.fromkeys("ABCDE", 40)})


def libraries(folder, *lines, **keys):
    header = "plate,well,sample,volume (uL),concentration (ng/uL),length (bp),Group\n"
    (folder / "libraries.csv").write_text(header + "".join(f"{line}\n" for line in lines), "utf-8")
    pool = {"name": "pool", "labware": DEEP, "pool": True, "amount": "100 fmol", **keys}
    sources = {"table": str(folder / "libraries.csv"), "labware": "azenta_96_wellplate_200uL_Vb_4titudeframestar"}
    return {"deck": "star", "solvent": "water", "sources": sources, "destinations": [pool]}


def test_libraries_in_nanograms_are_pooled_by_their_length(tmp_path):
    """3.3 ng/µL of 500 bp is 10 nM, and 6.6 ng/µL of 250 bp is 40 nM."""
    order = libraries(
        tmp_path, "L,A1,one,30,3.3,500,x", "L,B1,two,30,6.6,250,y", "L,C1,three,30,6.6,500,X", pool="Group"
    )
    assert cmrobot.generate(cmrobot.load_order(order), tmp_path / "out").ok

    moves = [
        (row["source_well"], row["destination_well"], row["volume_uL"])
        for row in table(tmp_path / "out", "transfers.csv")
    ]
    assert sorted(moves) == [("A1", "A1", "10"), ("B1", "B1", "2.5"), ("C1", "A1", "5")]


def test_a_library_that_is_too_strong_goes_through_an_intermediate(tmp_path):
    order = libraries(tmp_path, "L,A1,one,30,3.3,500,", "L,B1,two,30,330,500,", volume="50 uL")
    assert cmrobot.generate(cmrobot.load_order(order | {"intermediates": {"labware": DEEP}}), tmp_path / "out").ok

    rows = table(tmp_path / "out", "samples.csv")
    assert [float(row["concentration_uM"]) for row in rows] == pytest.approx([0.002, 0.002], rel=0.02)
    assert float(table(tmp_path / "out", "inventory.csv")[1]["volume_uL"]) < 30


def test_the_hit_list_may_have_the_column(tmp_path):
    (tmp_path / "hits.csv").write_text("compound,Mix\nE,m2\nA,m1\nB,m2\nC,\n", "utf-8")
    order = screen("evo", STOCKS, {"pool": "mix", "amount": "40 nmol"}, sources={"picks": str(tmp_path / "hits.csv")})
    wells = made(order, tmp_path)

    assert {place[1]: set(compounds(well)) for place, well in wells.items()} == {"A1": {"E", "B"}, "B1": {"A"}}
    assert "are in no pool: C." in cmrobot.load_order(order).notes[-1]


def test_a_column_that_is_not_there_is_refused(tmp_path):
    with pytest.raises(cmrobot.InputError, match="has no column 'Lane'"):
        cmrobot.load_order(libraries(tmp_path, "L,A1,one,30,3.3,500,x", pool="Lane"))


def test_a_pool_goes_ahead_without_a_sample_that_is_short(tmp_path):
    wells = made(
        screen("evo", [("A", 10), ("B", 0.01), ("C", 2)], {"pool": True, "amount": "40 nmol"}), tmp_path, ok=False
    )

    assert compounds(wells["assay", "A1"]) == pytest.approx({"A": 40, "C": 40})
    assert [name for name, *_ in left_out(tmp_path)] == ["B"]


def test_a_pool_that_overflows_is_not_made_in_part(tmp_path):
    assert made(screen("evo", STOCKS, {"pool": True, "volume": "80 uL"}), tmp_path, ok=False) == {}

    assert [name for name, *_ in left_out(tmp_path)] == [*"ABCDE"]
    assert "would hold 400 µL" in left_out(tmp_path)[0][2]
    assert left_out(tmp_path)[0][2].endswith(f'labware = "{DEEP}"')


def test_two_wells_of_one_compound_add_up(tmp_path):
    wells = made(screen("evo", [("A", 10), ("A", 5)], {"pool": True, "amount": "40 nmol"}), tmp_path)

    assert compounds(wells["assay", "A1"]) == pytest.approx({"A": 80})


def test_stocks_of_unknown_strength_are_pooled_by_volume_and_diluted(tmp_path):
    order = screen(
        "star", STOCKS[:2], {"pool": True, "volume": "10 uL"}, {"name": "tenth", "dilution": 10, "volume": "50 uL"}
    )
    for row in order["sources"]["rows"]:
        del row["concentration"]
    assert cmrobot.generate(cmrobot.load_order(order), tmp_path).ok

    moves = [row["volume_uL"] for row in table(tmp_path, "transfers.csv") if row["kind"] == "transfer"]
    assert moves == ["10", "10", "5", "5"]
    assert {row["concentration_uM"] for row in table(tmp_path, "samples.csv")} == {""}


def test_a_pool_is_solved_without_a_deck_or_labware():
    order = screen("star", STOCKS, {"pool": 3, "amount": "7 nmol"})
    del order["deck"], order["destinations"][0]["labware"]

    mixtures = cmrobot.solve(cmrobot.load_order(order)).to_dict()["mixtures"]
    assert [each["final_volume_uL"] for each in mixtures] == pytest.approx([0.7 + 1.4 + 3.5, 0.35 + 0.7])


def test_a_pool_of_more_racks_than_the_deck_holds_is_filled_over_several_runs(tmp_path):
    order = screen(
        "evo",
        [(f"C{number}", 10) for number in range(30)],
        {"pool": True, "concentration": "0.1 mM", "volume": "200 uL"},
    )
    for number, row in enumerate(order["sources"]["rows"]):
        row["plate"] = f"S{number}"
    done = cmrobot.batch(order, tmp_path, formats=["gwl"], jobs=1)

    assert done.ok and len(done.passed) > 1
    well = replay(done.passed, stock_of(order))["assay", "A1"]
    assert well == pytest.approx({"µL": 200, "DMSO": 200, **{f"C{number}": 20 for number in range(30)}})
    for name in ("samples.csv", "platemap.csv"):
        assert [row["volume_uL"] for row in table(tmp_path, name) if row["plate"] == "assay"] == ["200"] * 30
