from pathlib import Path

import pytest
from click.testing import CliRunner

import cmrobot
from cmrobot.cli import main

TABLES = {
    "solutions": "plate,well,id,vol_uL,conc_mM\nP,A1,X,200,10\nP,H12,Y,40,20\n",
    "384": "plate,well,id,vol_uL,conc_mM\nP,P24,X,40,20\n",
    "1536": "plate,well,id,vol_uL,conc_mM\nP,AF48,X,4,100\n",
    "1536, too full for an Echo": "plate,well,id,vol_uL,conc_mM\nP,AF48,X,9,10\n",
    "powders": "plate,well,id,mass_mg,MW\nP,A1,X,9,176.2\nP,A2,Y,1.2,450\n",
    "mass units": "plate,well,id,vol_uL,conc (ng/uL)\nP,A1,X,50,78.6\nP,A2,Y,50,46\n",
    "odd headers": 'well,"""id""\n",amount_umol,"a\\b\n[x]"\nA1,X,2,\n',
}


@pytest.fixture
def init(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(table, *arguments):
        Path("my stock.csv").write_text(table, encoding="utf-8")
        return CliRunner().invoke(main, ["init", "my stock.csv", *arguments])

    return run


@pytest.mark.parametrize("kind", TABLES)
def test_the_order_can_be_fulfilled_as_it_is(init, kind):
    assert init(TABLES[kind]).exit_code == 0
    order = cmrobot.load_order("order.toml")
    assert cmrobot.solve(order).feasible
    assert order.deck.name == ("echo" if kind == "1536" else "star")


def test_the_commented_lines_work_when_switched_on(init):
    text = init("plate,well,id,vol_uL,conc_mM,SMILES\nP,A1,X,100,10,CCO\n", "--out", "-").stdout
    for key in ("columns", "carry", "min_volume"):
        text = text.replace(f"# {key} =", f"{key} =")
    Path("order.toml").write_text(text, encoding="utf-8")
    assert cmrobot.load_order("order.toml").sources[0].row.carried == {"SMILES": "CCO"}


def test_options_become_keys_and_paths_follow_the_order(init):
    result = init("well,id,vol\nA1,X,90\n", "--unit", "volume=uL", "--default", "concentration=5 mM", "-o", "a/o.toml")
    assert result.exit_code == 0
    assert 'table = "../my stock.csv"' in Path("a/o.toml").read_text(encoding="utf-8")
    assert cmrobot.load_order("a/o.toml").sources[0].amount == 450


def test_each_of_several_scans_follows_the_order(init):
    for number in (1, 2):
        Path(f"rack{number}.csv").write_text(f"Position,Tube barcode\nB{number},1000000{number}\n", encoding="utf-8")
    table = "Tube barcode,id,vol_uL,conc_mM\n10000001,X,100,10\n10000002,Y,100,10\n"
    assert init(table, "--scan", "rack1.csv", "--scan", "rack2.csv", "-o", "a/o.toml").exit_code == 0
    assert 'scan = ["../rack1.csv", "../rack2.csv"]' in Path("a/o.toml").read_text(encoding="utf-8")
    sources = cmrobot.load_order("a/o.toml").sources
    assert [each[:3] for each in sources] == [("rack1", "B1", "X"), ("rack2", "B2", "Y")]


def test_nothing_is_written_over_or_written_for_a_bad_table(init):
    assert init("well,id,vol\nA1,X,90\n").exit_code == 2
    assert not Path("order.toml").exists()
    Path("order.toml").write_text("mine", encoding="utf-8")
    assert init(TABLES["384"]).exit_code == 2
    assert init(TABLES["384"], "--force", "-o", "my stock.csv").exit_code == 2
    assert Path("order.toml").read_text(encoding="utf-8") == "mine"
    assert init(TABLES["384"], "--force").exit_code == 0


@pytest.mark.parametrize(("kind", "runnable"), [("solutions", "protocol.py"), ("1536", "picklist.csv")])
def test_the_order_gives_a_protocol(init, kind, runnable):
    init(TABLES[kind])
    result = CliRunner().invoke(main, ["generate", "order.toml", "--out", "run"])
    assert result.exit_code == 0, result.output
    assert Path("run", runnable).exists()


def test_a_gram_is_not_dissolved_in_a_well_and_does_not_decide_for_the_others(init):
    result = init("Box,Well,ID,MW,Amount (mg)\nB1,A1,jar,200,1000\nB2,A1,X,300,3\n")
    assert "too much for any well of a plate: jar (1000 mg)" in result.stderr
    jar, other = cmrobot.solve(cmrobot.load_order("order.toml")).to_dict()["sources"]
    assert not jar["feasible"] and "Its 1000 mg do not fit in" in jar["reasons"][0]["message"]
    assert other["concentration_mM"] <= 50 and other["transfers"][0]["concentration_mM"] <= 5


def test_powders_beside_solutions_get_vials_and_nothing_to_warn_of(init):
    init("Plate,Well,ID,MW,Vol (uL),Conc (mM),Amount (mg)\nP,P24,X,300,40,20,\nBox,A1,Y,380,,,27.8\n")
    solved = cmrobot.solve(cmrobot.load_order("order.toml")).to_dict()
    assert [each["feasible"] for each in solved["sources"]] == [True, True] and solved["warnings"] == []


@pytest.mark.parametrize(
    ("sheet", "volumes"),
    [
        ("Well,Conc (ng/uL),Vol (uL),Target conc (ng/uL),Target vol (uL)\nA1,100,60,10,80\n", (8, 72)),
        ("Well,Conc (ng/uL),Vol (uL),Target conc (ng/uL),Dest well\nA1,100,60,10,P24\n", (5, 45)),
    ],
)
def test_a_sheets_own_targets_are_the_order(init, sheet, volumes):
    init(sheet)
    order = cmrobot.load_order("order.toml")
    (transfer,) = cmrobot.solve(order).to_dict()["sources"][0]["transfers"]
    assert (order.solvent, transfer["volume_uL"], transfer["top_off_uL"]) == ("water", *volumes)


def test_the_draft_has_the_tables_solvent_and_a_unit_that_reads_well(init):
    text = init("Well,Sequence Name,Conc (uM),Vol (uL),Buffer\nA1,f,100,100,TE\n", "-o", "-").stdout
    assert 'solvent = "TE"' in text and 'concentration = "10 uM"' in text
