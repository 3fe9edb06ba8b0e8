from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def real_data():
    """The folder of measured data, which is not ours to distribute."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the measured data (../shared/data) are not on this machine")
    return folder
