import pytest

from tests.order.tables.conftest import Bench
from tests.reading.desk import Desk


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path)
