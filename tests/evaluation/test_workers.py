"""The same results from any workers, and from a search that was stopped."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest
from builders import lamps, small_room
from hypothesis import given
from hypothesis import strategies as st

import lightsim as ls
from lightsim.evaluation.statistics import Moments
from lightsim.evaluation.workers import connected


def test_one_history_is_that_replication_of_an_evaluation():
    row = ls.evaluate(small_room(), replications=5, seed=7).histories.loc[3]
    assert ls.Simulation(small_room(), seed=7, replication=3).run().metrics == pytest.approx(row.to_dict())


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
def test_workers_do_not_change_the_result(engine):
    one, two = (
        ls.evaluate(small_room(policy=ls.Policy()), replications=210, engine=engine, workers=each).histories
        for each in (1, 2)
    )
    pd.testing.assert_frame_equal(one, two, check_exact=True)
    assert not np.array_equal(one[:100], one[100:200])


def test_a_spawned_executor_runs_a_rule_from_a_closure():
    days = 3.0
    scenario = small_room(service={"on_site": lambda crew, visit, now: days})
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as executor:
        there = ls.evaluate(scenario, replications=8, executor=executor)
    pd.testing.assert_frame_equal(
        there.histories, ls.evaluate(scenario, replications=8, workers=1).histories, check_exact=True
    )


def test_a_rule_that_cannot_travel_is_refused_clearly():
    generator = (1.0 for _ in iter(int, 1))
    with pytest.raises(ls.InputError, match="cannot be sent"):
        ls.evaluate(lamps(10, service={"on_site": lambda *_: next(generator)}), replications=2, workers=2)


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_result_though_a_worker_is_killed(tmp_path):
    from distributed import LocalCluster

    matrix, flag, parent = tmp_path / "matrix.csv", tmp_path / "killed", os.getpid()
    np.savetxt(matrix, small_room().lighting.matrix, delimiter=",")

    def die_once_midway(run):
        if os.getpid() != parent and run.lives._key[1] == 150 and not flag.exists():
            flag.touch()
            os.kill(os.getpid(), signal.SIGKILL)

    scenario = small_room(horizon="8 years", lighting={"matrix": matrix}, extensions=[die_once_midway])
    here = ls.evaluate(scenario, replications=400, workers=1)
    matrix.unlink()  # workers need no files
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
        connected(cluster.scheduler_address) as client,
    ):
        there = ls.evaluate(scenario, replications=400, executor=client)
    assert flag.exists()
    pd.testing.assert_frame_equal(here.histories, there.histories, check_exact=True)


def test_replications_go_on_until_the_interval_is_narrow_enough():
    result = ls.evaluate(small_room(), replications=10, precision={"visits": "1%"}, workers=1)
    mean, high = result.summary.loc["visits", ["mean", "ci_high"]]
    assert 0.007 * mean < high - mean <= 0.01 * mean
    with pytest.warns(ls.LightsimWarning, match="still wider"):
        assert (
            len(ls.evaluate(small_room(), replications=10, precision={"visits": 1e-6}, max_replications=50).histories)
            == 50
        )


def test_the_summary_agrees_with_scipy():
    from scipy import stats

    result = ls.evaluate(small_room(), replications=40)
    visits, row = result.histories["visits"], result.summary.loc["visits"]
    assert (row["ci_low"], row["ci_high"]) == pytest.approx(stats.ttest_1samp(visits, 0).confidence_interval())
    assert (row["sd"], row["p95"]) == pytest.approx((visits.std(), np.quantile(visits, 0.95)))


@given(st.lists(st.floats(-1e6, 1e6), min_size=3, max_size=30), st.integers(1, 2))
def test_moments_add_up(values, cut):
    values = np.array(values)
    total = Moments.of(values[:cut]) + Moments.of(values[cut:])
    assert (total.mean, total.squares) == pytest.approx(
        (values.mean(), values.var() * len(values)), rel=1e-12, abs=1e-6
    )


@pytest.mark.slow
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_search_resumes_to_the_unbroken_result(tmp_path, cli, how):
    path = ls.copy_example("dimming", tmp_path) / "dimming.toml"
    words = ["optimize", str(path), "--evaluations", "16", "--workers", "1", "--json"]
    cache = tmp_path / "cache"
    environment = {**os.environ, "LIGHTSIM_CACHE": str(cache)}
    process = subprocess.Popen(
        [sys.executable, "-m", "lightsim", *words], env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    )
    while process.poll() is None and not list(cache.glob("checkpoints/*.npz")):
        time.sleep(0.02)
    process.send_signal(how)
    out, err = process.communicate()
    assert (out, b"Traceback" in err, process.returncode) == (b"", False, 130 if how == signal.SIGINT else -9)
    unbroken = cli(*words).data
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LIGHTSIM_CACHE", str(cache))
        resumed = cli(*words, "--resume")
    assert (resumed.data, "no checkpoint" in resumed.err) == (unbroken, False)
