import os
from pathlib import Path

import matplotlib
import pytest
from hypothesis import settings

matplotlib.use("Agg")
EXAMPLES = 30 if os.getenv("WARPFIT_TEST_SLOW") else 12
settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=EXAMPLES, database=None
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder with the authors' data and registr's results, which the project does not carry."""
    if not os.getenv("WARPFIT_SHARED"):
        pytest.skip("WARPFIT_SHARED is not set")
    return Path(os.environ["WARPFIT_SHARED"])


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    from matplotlib import pyplot

    pyplot.close("all")


def pytest_collection_modifyitems(items):
    """The workflow's tests take longest, so they start first."""
    items.sort(key=lambda item: item.get_closest_marker("workflow") is None)
    for item in items:
        if item.get_closest_marker("slow") and not os.getenv("WARPFIT_TEST_SLOW"):
            item.add_marker(pytest.mark.skip(reason="WARPFIT_TEST_SLOW is not set"))
