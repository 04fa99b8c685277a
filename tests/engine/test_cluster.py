"""On a real cluster of separate processes, on loopback."""

import os
import socket

import numpy as np
import pytest
from affine import Affine
from builders import SOUTH, WEST, assert_same_results
from distributed import Client, LocalCluster
from small_demos import small_county, small_plant, small_site

import soilgrid
from soilgrid.engine import cluster as remote
from soilgrid.engine.session import session
from soilgrid.engine.workers import map_tiles


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1, "silence_logs": 50}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster, set_as_default=False) as client:
        yield client


def test_tiles_run_in_other_processes(client):
    with session(scheduler=client.scheduler.address):
        assert set(map_tiles(lambda _: os.getpid(), range(20))) <= set(client.run(os.getpid).values())


def test_the_county_is_the_same_on_a_cluster_even_if_a_worker_is_killed(client, monkeypatch, tmp_path):
    monkeypatch.chdir(small_county(tmp_path / "county").parent)  # the workers are elsewhere
    options = {"cache": False, "tile_size": 200}
    local, before = soilgrid.run("study.toml", **options), set(client.run(os.getpid).values())
    assert_same_results(soilgrid.run("study.toml", scheduler=client.scheduler.address, **options), local)

    submit, tasks = Client.submit, []

    def submit_then_kill(self, *call, **keys):
        tasks.append(future := submit(self, *call, **keys))
        if len(tasks) == 12:  # with tiles in hand, and the work that they share
            os.kill(min(before), 9)
        return future

    monkeypatch.setattr(Client, "submit", submit_then_kill)
    assert_same_results(soilgrid.run("study.toml", scheduler=client.scheduler.address, **options), local)
    client.wait_for_workers(2)
    assert len(tasks) > 40
    assert min(before) not in client.run(os.getpid).values()


@pytest.mark.parametrize("demo", [small_site, small_plant])
def test_other_kinds_are_the_same_on_a_cluster(client, demo, tmp_path):
    study = demo(tmp_path / "study")
    assert_same_results(soilgrid.run(study, scheduler=client.scheduler.address, cache=False), soilgrid.run(study))


def test_a_workers_problems_and_warnings_reach_the_user_in_their_language(client, town):
    values, grid = np.ones((1500, 1500)), Affine(2, 0, WEST, 0, -2, SOUTH + 3000)
    values[5, 5], values[700:] = -9999, 2
    town.use("study", language="zh").raster("cd", values, transform=grid)
    assert "-9999 未声明为无数据值" in soilgrid.run(town.study, scheduler=client.scheduler.address).warnings[0]
    values[5, 5] = -3
    town.raster("cd", values, transform=grid)
    with pytest.raises(soilgrid.InputError, match=r"cd\.tif：.*处的值 -3 超出"):
        soilgrid.run(town.study, scheduler=client.scheduler.address)


def test_workers_of_another_version_are_refused(client):
    with session(scheduler=client.scheduler.address), pytest.raises(soilgrid.InputError, match="another version"):
        client.submit(remote._on_worker, b"", b"", "other code", "en").result()


def test_an_address_where_nothing_listens_is_explained(town, monkeypatch):
    monkeypatch.setattr(remote, "PATIENCE_S", 0.3)
    with socket.socket() as ours, pytest.raises(soilgrid.InputError, match="no Dask scheduler answers"):
        ours.bind(("127.0.0.1", 0))
        soilgrid.run(town.study, scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")
