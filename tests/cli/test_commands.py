"""What every command offers."""

import click
import pytest
from click.testing import CliRunner

import cmrobot
from cmrobot.cli import main
from tests.cli.test_main_job import run

COMMANDS = main.list_commands(click.Context(main))


@pytest.mark.parametrize("name", COMMANDS)
def test_help_shows_an_example(name):
    text = run(name, "--help").stdout
    assert f"cmrobot {name}" in text[text.index("Example") :]


def test_version():
    assert run("--version").stdout == f"cmrobot, version {cmrobot.__version__}\n"


@pytest.mark.parametrize(
    ("words", "offered"),
    [("cmrobot gen", "generate"), ("cmrobot generate --de", "--deck"), ("cmrobot solve x --deck starl", "starlet")],
)
def test_shell_completion(words, offered):
    environment = {"_CMROBOT_COMPLETE": "bash_complete", "COMP_WORDS": words, "COMP_CWORD": str(words.count(" "))}
    assert CliRunner().invoke(main, env=environment, prog_name="cmrobot").stdout.split() == [f"plain,{offered}"]


def test_an_example_is_copied_without_its_protocol_and_never_over_edits(tmp_path):
    assert "A rack of 96 different stocks" in run("examples").stdout
    assert run("examples", "rack-96-head", "--out", tmp_path).exit_code == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["order.toml", "stock.csv"]
    (tmp_path / "stock.csv").write_text("mine", "utf-8")
    assert run("examples", "rack-96-head", "--out", tmp_path).exit_code == 2
    assert (tmp_path / "stock.csv").read_text("utf-8") == "mine"
    assert "Did you mean 'rack-96-head'" in run("examples", "rack96head").stderr
