import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent

os.environ["GNSSWEIGHT_DEBUG"] = "1"  # an unexpected error must fail a test, not become a message
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def data():
    """The folder of real data, which is not part of the project."""
    folder = Path(os.environ.get("GNSSWEIGHT_DATA") or ROOT.parent / "shared" / "data")
    if not folder.is_dir():
        pytest.skip("real data not found: set GNSSWEIGHT_DATA to its folder")
    return folder
