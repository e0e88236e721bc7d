import os

import pytest


@pytest.fixture(scope="session", autouse=True)
def one_cache_for_all_pages(tmp_path_factory):
    """A room is traced once, and the user's own cache is left alone."""
    with pytest.MonkeyPatch.context() as patch:
        if "LIGHTSIM_CACHE" not in os.environ:
            patch.setenv("LIGHTSIM_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield
