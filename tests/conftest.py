import os
from pathlib import Path

import pytest
from hypothesis import settings

from relc.engines.kernel import Kernel

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def cases():
    """The folder of other people's files, with their reference results."""
    folder = os.environ.get("RELC_CASES")
    if not folder or not Path(folder).is_dir():
        pytest.skip("RELC_CASES names no folder")
    return Path(folder)


@pytest.fixture(scope="module", params=["interpreted", "compiled"])
def both_kernel_modes(request):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Kernel, "mode", request.param)
        yield request.param


def pytest_addoption(parser):
    parser.addoption("--update-golden", action="store_true", help="Write the transcripts afresh; then read the diff.")
