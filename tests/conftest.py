from pathlib import Path

import pytest

pytest_plugins = ["tests.jobs"]

WELLS = Path(__file__).parents[2] / "shared" / "data" / "wells"


@pytest.fixture
def wells():
    """The folder of public data sets, which the project does not hold."""
    if not WELLS.is_dir():
        pytest.skip("the public data sets are not in ../shared/data/wells")
    return WELLS
