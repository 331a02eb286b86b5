from pathlib import Path

import pytest

from cmrobot import InputError
from cmrobot.basics.files import write_folder

OLD = {"run.py": b"old run", "plan": b"old plan", "stale": b"stale", "notes": b"the user's"}
NEW = {"run.py": b"new run", "plan": b"new plan"}
OURS = ["run.py", "plan", "stale"]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_earlier_outputs_are_replaced_and_other_files_stay(tmp_path):
    write_folder(tmp_path / "out", OLD)
    write_folder(tmp_path / "out", NEW, OURS)
    assert contents(tmp_path / "out") == NEW | {"notes": b"the user's"}
    assert len(list(tmp_path.rglob("*"))) == 4


@pytest.mark.parametrize("failing_move", range(5))
@pytest.mark.parametrize(("error", "raised"), [(KeyboardInterrupt, KeyboardInterrupt), (OSError, InputError)])
def test_a_failure_at_any_point_puts_the_earlier_files_back(tmp_path, monkeypatch, failing_move, error, raised):
    write_folder(tmp_path, OLD)
    replace, seen = Path.replace, []

    def flaky(source, target):
        seen.append(contents(tmp_path))
        if len(seen) > failing_move:
            raise error
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", flaky)
    with pytest.raises(raised):
        write_folder(tmp_path, NEW, OURS)
    assert contents(tmp_path) == OLD
    # What a kill would have left at each moment: the runnable file only beside its own plan.
    assert all(state == OLD for state in seen if "run.py" in state)
