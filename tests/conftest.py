import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from lightsim.cli.main import main

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LIGHTSIM_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("MPLBACKEND", "Agg")
        yield


@pytest.fixture(scope="session")
def shared():
    """The folder of third-party reference data, which is not part of the repository."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the reference data in ../shared is absent")
    return folder


@pytest.fixture
def cli(capsys):
    """Run a command; the outcome has `code`, `out`, `err` and, after --json, `data`."""

    def refuse(constant):
        raise AssertionError(f"{constant} is not strict JSON")

    def run(*words):
        code = main([str(word) for word in words])
        out, err = capsys.readouterr()
        data = json.loads(out, parse_constant=refuse) if "--json" in words and out else None
        return SimpleNamespace(code=code, out=out, err=err, data=data)

    return run


@pytest.fixture(scope="session")
def beams(tmp_path_factory):
    """A folder of small Lambertian sources."""
    from photometry.test_photometry import ies

    gamma = list(range(0, 181, 2))
    cos = np.cos(np.radians(gamma))
    folder, down = tmp_path_factory.mktemp("beams"), 1000 * np.maximum(cos, 0)
    files = {
        "down": ([0], [down]),
        "pendant": ([0], [down + 2000 * np.maximum(-cos, 0)]),
        "toward_c0": ([0, 90, 180], [down * share for share in (1, 0.3, 0.1)]),
    }
    for name, (horizontal, planes) in files.items():
        (folder / name).write_text(ies(horizontal, np.round(planes, 4).tolist(), vertical=gamma, size="2 0.05 0.05 0"))
    return folder
