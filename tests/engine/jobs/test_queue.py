"""The queue, against its real worker process."""

import subprocess
import sys

import numpy as np
import psutil
import pytest

from snaking import ComputationError, load_study, open_run, run
from snaking.engine.jobs.job import unused_path
from snaking.engine.jobs.queue import JobQueue
from snaking.engine.library import list_runs
from support import QUICK_LINE, wait_for

ENDLESS = load_study(
    QUICK_LINE, {"job": "simulation", "simulation.time": 1e6, "simulation.save_every": 100}
)


def info(path):
    return open_run(path).info()


def ended(path):
    return wait_for(lambda: info(path)["status"] not in ("queued", "running") and info(path))


def worker_of(process, folder):
    return wait_for(lambda: [c for c in process.children() if str(folder) in c.cmdline()])[0]


def test_jobs_queue_in_order_and_can_be_stopped(tmp_path):
    with JobQueue(tmp_path) as queue:
        first, second, third = map(queue.submit, (ENDLESS, ENDLESS, load_study(QUICK_LINE)))
        wait_for(lambda: info(first)["points"] >= 2)
        assert [found["status"] for found in list_runs(queue.folder).values()] == [
            "queued",
            "queued",
            "running",
        ]
        queue.stop(second)
        assert info(second)["status"] == "stopped"
        queue.stop(first)
        assert ended(first)["status"] == "stopped"
        assert ended(third)["status"] == "finished"
    assert open_run(first).field(1).max() > 2
    assert info(second)["points"] == 0


def test_the_queue_survives_a_restart_and_ignores_strangers(tmp_path):
    (tmp_path / "stranger.zarr").mkdir()
    with JobQueue(tmp_path) as queue:
        first, second = map(queue.submit, (ENDLESS, load_study(QUICK_LINE)))
        wait_for(lambda: info(first)["points"])
        worker = worker_of(psutil.Process(), tmp_path)
    assert not worker.is_running()
    assert (info(first)["status"], info(second)["status"]) == ("stopped", "queued")
    with JobQueue(tmp_path) as queue:
        assert ended(second)["status"] == "finished"
        assert list(list_runs(queue.folder)) == [second.name, first.name]


def test_a_killed_worker_is_replaced_and_its_run_tells_the_truth(tmp_path):
    with JobQueue(tmp_path) as queue:
        first, second = map(queue.submit, (ENDLESS, load_study(QUICK_LINE)))
        wait_for(lambda: info(first)["points"])
        worker_of(psutil.Process(), tmp_path).kill()
        assert "died" in ended(first)["message"]
        assert ended(second)["status"] == "finished"


def test_the_worker_leaves_when_its_server_is_killed(tmp_path):
    code = (
        "import pathlib, sys, time; from snaking.engine.jobs.queue import JobQueue\n"
        "with JobQueue(pathlib.Path(sys.argv[1])): time.sleep(120)"
    )
    with subprocess.Popen([sys.executable, "-c", code, tmp_path]) as server:
        path = JobQueue(tmp_path).submit(ENDLESS)
        wait_for(lambda: info(path)["points"])
        worker = worker_of(psutil.Process(server.pid), tmp_path)
        server.kill()
    assert "server shut down" in ended(path)["message"]
    wait_for(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE)


@pytest.mark.parametrize(
    ("title", "name"),
    [("../../etc/x", "etc-x.zarr"), ("<b>Ünï</b>", "b-ünï-b.zarr"), ("", "run.zarr")],
)
def test_a_title_makes_a_safe_name(tmp_path, title, name):
    assert unused_path(tmp_path, title) == tmp_path / name


def test_each_gpu_gets_a_worker_of_its_own(tmp_path):
    with JobQueue(tmp_path, gpus=["7", "8"]) as queue:
        paths = [queue.submit(ENDLESS), queue.submit(ENDLESS)]
        wait_for(lambda: all(info(path)["points"] for path in paths))
        workers = [c for c in psutil.Process().children() if str(tmp_path) in c.cmdline()]
        assert sorted(worker.environ()["CUDA_VISIBLE_DEVICES"] for worker in workers) == ["7", "8"]


def test_running_out_of_memory_is_a_clear_failure(tmp_path):
    def greedy(u):
        return np.empty((len(u), 1 << 45)) if len(np.atleast_1d(u)) == 257 else np.tanh(u)

    with pytest.raises(ComputationError, match="CPU ran out of memory"):
        run(
            {**QUICK_LINE, "job": "simulation", "model": {"S": greedy}, "continuation": {}},
            {"device": "cpu"},
            out=tmp_path / "a",
        )
