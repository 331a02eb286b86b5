import re
import tomllib

import pytest

from cmrobot.order import models
from cmrobot.order.tables import TableSpec
from tests.examples import ROOT
from tests.routes import acted_out, routed

REFERENCE, RECIPES = ((ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("orders.md", "recipes.md"))


def test_the_reference_names_every_key():
    sections = [value for name, value in vars(models).items() if re.fullmatch(r".+Section|OrderFile", name)]
    keys = {field.alias or key for section in sections for key, field in section.model_fields.items()} - set(
        TableSpec.model_fields
    )
    assert len(keys) > 40
    assert [key for key in keys if not re.search(rf"`\[*{key}\]*`", REFERENCE)] == []


BLOCKS = re.findall(r"```toml\n(.*?)```", REFERENCE + RECIPES, re.DOTALL)
QUOTED = {block: found[1] for block in BLOCKS if (found := re.match(r"# (protocols/\S+)\n", block))}


@pytest.mark.parametrize("block", QUOTED)
def test_each_quotation_is_from_its_shipped_order(block):
    assert block.partition("\n")[2] in (ROOT / QUOTED[block]).read_text(encoding="utf-8")


@pytest.mark.parametrize("block", [block for block in BLOCKS if block not in QUOTED])
def test_each_example_can_be_done(block, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "hits.csv").write_text("C1\n", encoding="utf-8")
    base, part = routed([("C1", 90, 10)]), tomllib.loads(block)
    sources = base["sources"] | {key: value for key, value in part.get("sources", {}).items() if key != "table"}
    assert acted_out(base | part | {"sources": sources}).solution.feasible
