import pytest

from tests import examples


@pytest.mark.parametrize("name", examples.NAMES + examples.CHAINS)
def test_the_shipped_example_is_current(name):
    files = examples.current_files(name)
    stale = [path.name for path, data in files.items() if not path.exists() or path.read_bytes() != data]
    assert len(files) > len(examples.RECORDS)
    assert not stale, "run `python -m tests.examples`"


def test_every_dry_run_has_its_order():
    folders = (path.name for path in (examples.ROOT / "simulator_runs").iterdir() if path.is_dir())
    assert sorted(folders) == sorted(examples.NAMES + examples.CHAINS)
