"""The manual's examples are run as a reader would run them: page by page, in order, in a folder of their own.

A block that opens with `# NAME.toml` or `# NAME.csv` is a file. What a `console` block shows below a command must be
in that command's output, and so must what a comment shows after a `print`.
"""

import ast
import asyncio
import inspect
import re
import shlex
import shutil
import subprocess
import sys

import pytest
from click.testing import CliRunner

import cmrobot
from cmrobot.cli import main
from cmrobot.dryrun.verdict import CHECKS
from tests.examples import ROOT

PAGES = {path.stem: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
# Their commands are slow or need a cluster, and the tests of their own packages run them in a shorter form.
PYTHON_ONLY = {"batches", "scheduling", "tables", "benchmarks"}


def blocks(page):
    return re.findall(r"(?ms)^```(\w*)\n(.*?)^```$", PAGES[page].read_text("utf-8"))


def words(text):
    return " ".join(text.split())


def run_commands(text, shows_output):
    for command, shown in re.findall(
        r"(?m)^(?:[$>] )?((?:cmrobot|python) .*)\n((?:(?![$>] |cmrobot |python ).*\n)*)", text
    ):
        program, *arguments = shlex.split(command, comments=True)
        if program == "python":
            subprocess.run([sys.executable, *arguments], check=True, capture_output=True, stdin=subprocess.DEVNULL)
            continue
        result = CliRunner().invoke(main, arguments, catch_exceptions=False)
        assert result.exit_code == ("# exit 1" in command), result.output
        for line in shown.splitlines() if shows_output else ():
            assert line == "..." or words(line) in words(result.stdout)


def run_python(text, folder, capsys):
    code = compile(text, "manual", "exec", flags=ast.PyCF_ALLOW_TOP_LEVEL_AWAIT)
    outcome = eval(code, {"__name__": "manual", "__file__": str(folder / "example.py")})
    if inspect.iscoroutine(outcome):
        asyncio.run(outcome)
    printed = capsys.readouterr().out
    for shown in re.findall(r"(?m)^print\(.*\)  # (.*)$", text):
        assert shown in printed


@pytest.mark.parametrize("page", [page for page in PAGES if any(kind != "text" for kind, _ in blocks(page))])
def test_the_examples_run(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "protocols", tmp_path / "protocols")
    if page == "batches":
        shutil.copytree(ROOT / "protocols" / "multiplate", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    for kind, text in blocks(page):
        if named := re.match(r"# (\w+\.(?:toml|csv))\n", text):
            (tmp_path / named[1]).write_text(text[named.end() :], "utf-8")
        elif kind == "python":
            run_python(text, tmp_path, capsys)
        elif kind in ("", "sh", "console") and page not in PYTHON_ONLY:
            run_commands(text, shows_output=kind == "console")


@pytest.mark.parametrize("page", PAGES)
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", PAGES[page].read_text("utf-8")):
        path = PAGES[page].parent / target if target else PAGES[page]
        assert path.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)$", path.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_public_api_is_what_the_manual_describes():
    text = PAGES["api"].read_text("utf-8")
    assert [name for name in cmrobot.__all__ if not re.search(rf"`(await )?{name}\b", text)] == []
    assert all(getattr(cmrobot, name) for name in cmrobot.__all__)


def test_every_check_and_every_page_is_listed():
    assert [name for name in CHECKS if f"| `{name}` |" not in PAGES["outputs"].read_text("utf-8")] == []
    assert [
        page for page in PAGES if page != "README" and f"docs/{page}.md" not in PAGES["README"].read_text("utf-8")
    ] == []
