import csv

import pytest

import cmrobot


@pytest.mark.parametrize("deck", ["evo", "ot2", "flex", "echo"])
def test_each_robot_pipettes_what_the_optimiser_reports(deck, tmp_path):
    source, plate, scale = "eppendorf_96_wellplate_1000ul_Vb", "cor_96_wellplate_360uL_Fb", 1.0
    if deck == "echo":
        source, plate, scale = "echo_384pp", "biorad_384_wellplate_50uL_Vb", 0.01
    low, high = f"{20 * scale} nmol", f"{90 * scale} nmol"
    rows = [
        {"plate": "S", "well": well, "compound": well, "volume": volume, "concentration": "10 mM"}
        for well, volume in (("A1", "27.3 uL"), ("B1", "38 uL"))
    ]
    wanted = [
        {"name": "levels", "labware": plate, "amount": {"levels": [low, high]}},
        {
            "name": "range",
            "labware": plate,
            "amount": {"min": low, "max": high, "target": high},
            "concentration": {"min": "0.5 mM", "max": "1 mM", "target": "1 mM"},
            "required": False,
            "copies": 2,
        },
        {"name": "archive", "in_source": True, "concentration": {"min": "1 mM", "max": "10 mM", "target": "4 mM"}},
    ]
    order = cmrobot.load_order({"deck": deck, "sources": {"rows": rows, "labware": source}, "destinations": wanted})
    generated = cmrobot.generate(order, tmp_path / "run")
    sources = generated.solution.to_dict()["sources"]
    assert generated.dry_run.passed
    assert all(each["feasible"] for each in sources)
    with (tmp_path / "run/transfers.csv").open(encoding="utf-8-sig", newline="") as file:
        moves = list(csv.DictReader(file))
    for each in sources:
        into = [move for move in moves if (move["destination_plate"], move["destination_well"]) == ("S", each["well"])]
        out = [move for move in moves if (move["source_plate"], move["source_well"]) == ("S", each["well"])]
        sent = sum(transfer["copies"] * transfer["volume_uL"] for transfer in each["transfers"][:2])
        assert sum(float(move["volume_uL"]) for move in into) == pytest.approx(each["dilution_uL"] + each["top_off_uL"])
        assert sum(float(move["volume_uL"]) for move in out) == pytest.approx(sent)
