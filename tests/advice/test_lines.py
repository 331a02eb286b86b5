import json
import tomllib

import pytest

from tests.orders import ASSAY, DENSE, generated, solved, table
from tests.routes import dose, routed


def plate(**keys):
    return {"name": "assay", "labware": ASSAY, "concentration": "5 mM", "volume": "100 uL", **keys}


WEAK = [("C1", 200, 2), ("C2", 200, 10)]
CASES = {
    "split": routed([("C1", 500, 10)], plate(), handler={"max_volume": "20 uL"}),
    "intermediates": routed([("C1", 500, 10)], plate(concentration="1 uM")),
    "labware": routed([("C1", 500, 10)], plate(labware=DENSE)),
    "volume": routed([("C1", 16, 10)], dose(), sources={"dilute": False}),
    "amount": routed([("C1", 30, 10)], {"name": "assay", "labware": ASSAY, "amount": "900 nmol"}),
    "series": routed([("C1", 60, 10)], dose(top="30 mM")),
    "too_dilute": routed(WEAK, plate()),
}


@pytest.mark.parametrize("key", CASES)
def test_the_cheapest_line_is_offered_and_works_when_pasted(key):
    mapping = json.loads(json.dumps(CASES[key]))
    source = solved(mapping)[0]
    line = source["remedy"]["line"]
    assert line.startswith(f"{key} = ")
    assert source["reasons"][-1]["message"].endswith(line)
    (mapping["destinations"][0] if source["remedy"]["table"] else mapping).update(tomllib.loads(line))
    assert solved(mapping)[0]["feasible"]


def test_nothing_is_offered_that_does_not_work():
    assert "remedy" not in solved(routed([("C1", 0.5, 10)], dose(top="9 mM")))[0]


@pytest.mark.parametrize("in_place", [False, True])
def test_a_weak_stock_is_taken_as_it_is_on_request_and_listed_beside_the_order(tmp_path, in_place):
    if in_place:
        mapping = routed(WEAK, sources={"final_concentration": "5 mM"})
        section = mapping["sources"]
    else:
        mapping = routed(WEAK, section := plate())
    assert [source["feasible"] for source in solved(mapping)] == [False, True]
    section["too_dilute"] = "take"
    result = generated(mapping, tmp_path)
    assert "ends at 2 mM, not 5 mM" in result.solution.to_dict()["sources"][0]["notes"][0]
    rows = table(tmp_path, "platemap.csv")[-2:]
    assert [(row["concentration_mM"], row["requested_concentration_mM"]) for row in rows] == [("2", "5"), ("5", "5")]
