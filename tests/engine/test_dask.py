"""Chunks run on a Dask cluster through joblib."""

import os
import threading
import time

import joblib
import pytest
from distributed import Client, LocalCluster
from long_frames import fit, long_frame
from pandas.testing import assert_frame_equal

from skexpsmooth import AutoES, PanelForecaster
from skexpsmooth._engine.parallel import count_workers

FRAME = long_frame(400)


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        yield client


@pytest.fixture(scope="module")
def expected():
    return fit(PanelForecaster(AutoES()), FRAME).forecast(4, coverage=0.9)


def watch_fits(client, folder, seconds):
    """Have each worker take its time over a chunk, and log its size under its pid."""

    def install():
        from skexpsmooth._models.auto.recipe import AutoSpec

        original = getattr(AutoSpec.fit_all, "original", AutoSpec.fit_all)

        def logged(self, batch, *args, **kwargs):
            with open(os.path.join(folder, str(os.getpid())), "a") as log:
                print(len(batch), file=log)
            time.sleep(seconds)
            return original(self, batch, *args, **kwargs)

        logged.original, AutoSpec.fit_all = original, logged
        return os.getpid()

    return set(client.run(install).values())


def test_the_workers_do_the_fitting(client, expected, tmp_path):
    pids = watch_fits(client, str(tmp_path), 0.1)
    with joblib.parallel_config(backend="dask"):
        panel = fit(PanelForecaster(AutoES()), FRAME)
    logs = {int(log.name): log.read_text().split() for log in tmp_path.iterdir()}
    assert len(pids - {os.getpid()}) == 2
    assert set(logs) == pids
    assert sum(int(size) for log in logs.values() for size in log) == 400
    assert_frame_equal(panel.forecast(4, coverage=0.9), expected)


def test_a_pool_and_threads_within_a_worker(client):
    frame = FRAME[FRAME["unique_id"] < "s13"]
    local = fit(PanelForecaster(AutoES(), pool=True), frame).forecast(4, coverage=0.9)
    with joblib.parallel_config(backend="dask"):
        panel = fit(PanelForecaster(AutoES(), pool=True), frame)
    assert_frame_equal(panel.forecast(4, coverage=0.9), local, rtol=1e-6)
    assert client.submit(count_workers, 3).result() == 3


def test_a_killed_worker_costs_no_series(client, expected, tmp_path):
    victim = min(watch_fits(client, str(tmp_path), 0.3))
    killed = threading.Event()

    def kill_while_it_fits():
        for _ in range(6000):
            if (tmp_path / str(victim)).exists():
                os.kill(victim, 9)
                return killed.set()
            time.sleep(0.01)

    threading.Thread(target=kill_while_it_fits, daemon=True).start()
    with joblib.parallel_config(backend="dask"):
        panel = fit(PanelForecaster(AutoES()), FRAME)
    assert killed.is_set()
    assert_frame_equal(panel.forecast(4, coverage=0.9), expected)
