"""The shipped example, and what docs/batches.md shows of it."""

import re
import shlex
import shutil

from click.testing import CliRunner

from cmrobot.cli import main
from tests.examples import ROOT
from tests.jobs.batch.libraries import act_out, runs
from tests.orders import table


def test_the_example_does_what_its_pages_say(tmp_path, monkeypatch):
    folder = shutil.copytree(ROOT / "protocols/multiplate", tmp_path / "example")
    monkeypatch.chdir(folder)
    command = re.search(r"^cmrobot (batch .*)$", (folder / "README.md").read_text(encoding="utf-8"), re.MULTILINE)[1]
    result = CliRunner().invoke(main, [*shlex.split(command), "--jobs", "1"])

    assert result.exit_code == 1
    assert [run["order"] for run in runs(folder / "runs")] == ["library", "library", "backup"]
    assert [list(row.values())[:2] for row in table(folder / "runs", "exceptions.csv")] == [["RACK4", "C1"]]
    assert len(act_out(folder, folder / "runs")) == 48 * 8 + 47

    def vague(text):
        """Without the estimates and the advice, which other tests hold to their values."""
        return re.sub(r"[\d,]+ tips.*|(?<=CMP-0027: ).*", "", text).replace("\\", "/")

    shown = (ROOT / "docs/batches.md").read_text(encoding="utf-8")
    assert vague(f"$ cmrobot {command}\n{result.stdout}") in vague(shown)
    assert CliRunner().invoke(main, ["batch", "backup.toml", "--sources", "runs/inventory.csv", "--out", "next"]).stdout
    assert len(table(folder / "next", "inventory.csv")) == 48
