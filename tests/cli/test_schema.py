import json
import tomllib

import pytest
from click.testing import CliRunner
from jsonschema import Draft202012Validator

from cmrobot.cli import main

ORDER = """
deck = "star"
[sources]
table = ["a.csv", { table = "b.xlsx", sheet = "Plate map", units = { volume = "uL" } }]
columns = { compound = "catalog_ID" }
defaults = { concentration = "10 mM", molecular_weight = 300 }
carry = ["SMILES"]
[[destinations]]
name = "assay"
amount = { levels = ["1 nmol", "2 nmol"] }
concentration = "1 mM"
copies = 2
[[destinations]]
name = "rest"
amount = "contents"
"""


@pytest.fixture(scope="module")
def validator():
    schema = json.loads(CliRunner().invoke(main, ["schema"]).stdout)
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema)


def test_a_good_order_passes(validator):
    assert list(validator.iter_errors(tomllib.loads(ORDER))) == []


@pytest.mark.parametrize(
    ("good", "bad"), [("copies", "copys"), ("= 2", "= 1000000000"), ('"1 mM"', "1"), ("compound =", "compund =")]
)
def test_a_mistake_is_caught(validator, good, bad):
    assert not validator.is_valid(tomllib.loads(ORDER.replace(good, bad)))
