import cmrobot
from tests.orders import assay, order, rows, table


def test_the_operator_is_told_what_a_destination_must_already_hold(tmp_path):
    mapping = order(rows((1000, 100), (1000, 100)), assay(initial_volume="50 uL"))
    assert cmrobot.generate(cmrobot.load_order(mapping), tmp_path, formats=["pylabrobot", "hamilton-csv"]).ok
    loads = {row["plate"]: row["instruction"] for row in table(tmp_path, "operator.csv") if row["action"] == "load"}
    assert [name for name, text in loads.items() if "with 50 uL already in each of 2 wells" in text] == ["assay"]
    assert "with 50 uL already in each of 2 wells" in (tmp_path / "protocol.py").read_text(encoding="utf-8")
