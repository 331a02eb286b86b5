"""Another package adds a deck and formats through entry points."""

import sys

import pytest
from click.testing import CliRunner

import cmrobot
from cmrobot.cli import main
from cmrobot.hardware import extensions
from tests.orders import assay, generated, order, rows

MODULE = """
import json
from pathlib import Path

from cmrobot.export.rows import WorklistRow
from cmrobot.jobs.formats import WorklistFormat


def read(data):
    return [WorklistRow(*row) for row in json.loads(data)]


DECK = Path(__file__).with_name("acme.toml")
JSON = WorklistFormat("moves.json", lambda rows: json.dumps(rows).encode(), read)
LOSSY = WorklistFormat("lossy.json", lambda rows: json.dumps(rows[:-1]).encode(), read)
GREEDY = WorklistFormat("../plan.json", JSON.write, read)
"""
ENTRY_POINTS = """
[cmrobot.decks]
acme = acme_robots:DECK
gone = acme_gone:DECK

[cmrobot.formats]
acme-json = acme_robots:JSON
lossy = acme_robots:LOSSY
greedy = acme_robots:GREEDY
gone = acme_gone:FORMAT
"""
ORDER = order(rows((800, 40), (800, 0)), assay(), deck="acme")


@pytest.fixture(autouse=True)
def installed(tmp_path_factory, monkeypatch):
    """The package as an installer leaves it."""
    site = tmp_path_factory.mktemp("site")
    (site / "acme_robots-1.0.dist-info").mkdir()
    for name, text in {
        "acme_robots.py": MODULE,
        "acme.toml": 'extends = "fluent"\nformats = ["acme-json", "lossy", "greedy", "gone", "gwl"]\n',
        "acme_robots-1.0.dist-info/METADATA": "Metadata-Version: 2.1\nName: acme-robots\nVersion: 1.0\n",
        "acme_robots-1.0.dist-info/entry_points.txt": ENTRY_POINTS,
    }.items():
        (site / name).write_text(text, "utf-8")
    monkeypatch.syspath_prepend(site)
    extensions._entries.cache_clear()
    yield
    extensions._entries.cache_clear()
    sys.modules.pop("acme_robots", None)


def test_an_added_format_is_written_proved_and_checked_again(tmp_path):
    names = {path.name for path in generated(ORDER, tmp_path).files}
    assert {"moves.json", "moves-part-1.json", "moves-part-2.json", "operator.csv"} <= names
    assert cmrobot.simulate(tmp_path).passed
    (tmp_path / "moves.json").write_bytes(b"[")
    assert not cmrobot.simulate(tmp_path).passed


def test_a_format_that_loses_a_row_is_never_written(tmp_path):
    assert not cmrobot.generate(cmrobot.load_order(ORDER), tmp_path, formats=["lossy"]).dry_run.passed
    assert list(tmp_path.glob("lossy*")) == []


@pytest.mark.parametrize(
    ("name", "cause"), [("gone", "fails to load"), ("greedy", "plain file name"), ("acme-jsn", "acme-json")]
)
def test_a_format_that_cannot_be_used_says_why(name, cause, tmp_path):
    with pytest.raises(cmrobot.InputError, match=cause):
        cmrobot.generate(cmrobot.load_order(ORDER), tmp_path, formats=[name])


def test_a_broken_deck_does_not_hide_the_others():
    result = CliRunner().invoke(main, ["decks"])
    assert (result.exit_code, "acme-json" in result.stdout, "acme_gone" in result.stderr) == (0, True, True)
