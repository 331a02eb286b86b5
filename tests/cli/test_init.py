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
