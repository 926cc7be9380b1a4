"""Real processes, and a real Dask cluster on the loopback address."""

import json
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from functools import partial

import psutil
import pytest

from helpers import cli, process, real
from spikeloom.batch.output import locked_folder
from studies import QUICK, units_of

ANALYSES = ("--analyses", "isi,place-shuffle,cross-correlogram", "--set", "n_shuffles=20")
TABLES = ("units.csv", "tables/cross-correlogram.csv")


def wait_for(condition):
    deadline = time.monotonic() + 240
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def children(pid):
    """The pool's workers, without the processes that clean up after it."""
    found = []
    for child in psutil.Process(pid).children(recursive=True):
        with suppress(psutil.Error):
            found += [child] if "popen_loky" in " ".join(child.cmdline()) else []
    return found


@pytest.mark.slow
def test_a_killed_worker_is_replaced_and_ctrl_c_keeps_what_was_finished(study, tmp_path):
    out = tmp_path / "out"
    # A shell's background job ignores Ctrl-C, and would pass that on.
    heeding = partial(signal.signal, signal.SIGINT, signal.default_int_handler)
    running = process("batch", study, "-o", out, "-j", "1", *QUICK, preexec_fn=heeding)
    wait_for(lambda: list(out.glob("sessions/rat1_trial/*.nwb")))
    children(running.pid)[0].kill()
    wait_for(lambda: "trial: done" in (out / "batch.log").read_text())
    (worker,) = children(running.pid)
    running.send_signal(signal.SIGINT)
    assert "interrupted" in running.communicate()[1] and running.returncode == 3 and not worker.is_running()
    assert 3 <= len(units_of(out)) < 12
    summary = json.loads(cli("batch", study, "-o", out, "--json", *QUICK).stdout)
    assert summary["n_reused"] >= 1 and len(units_of(out)) == 12


def test_two_batches_do_not_share_a_folder(study, tmp_path):
    with locked_folder(tmp_path / "out"):
        assert "Another batch" in cli("batch", study, "-o", tmp_path / "out", status=1).output


@pytest.mark.slow
def test_one_job_two_jobs_and_a_cluster_that_loses_a_worker_give_the_same_tables(tmp_path):
    pytest.importorskip("distributed")
    sessions = {
        "axona/barry-r1838": "t7c2 t7c4",
        "neuralynx/mclust-sample": "*c2 *c3",
        "neuroscope/hc2-ec013.527": "t3c2 t3c9",
        "neuralynx/gin-cheetah-v5.4.0": "",
    }
    rows = [f"{real(session)};{units.replace(' ', ',')}" for session, units in sessions.items()]
    (listed := tmp_path / "list.csv").write_text("\n".join(["session;units", *rows]))

    def tables(name):
        return [(tmp_path / name / table).read_bytes() for table in TABLES]

    for jobs in ("1", "2"):
        cli("batch", listed, "-o", tmp_path / jobs, "-j", jobs, *ANALYSES)
    assert tables("1") == tables("2") and units_of(tmp_path / "1")["p_information"].count() == 4

    with ExitStack() as stack:

        def dask(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
            command += ["--scheduler-file", str(tmp_path / "scheduler.json")]
            started = subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd=tmp_path)
            stack.callback(lambda: (started.kill(), started.wait()))
            return started

        dask("scheduler", "--port", "0", "--dashboard-address", "127.0.0.1:0")
        options = (
            "--nthreads",
            "1",
            "--no-nanny",
            "--dashboard-address",
            "127.0.0.1:0",
            "--local-directory",
            str(tmp_path),
        )
        workers = [dask("worker", *options) for _ in range(2)]
        written = wait_for(
            lambda: (path := tmp_path / "scheduler.json").exists() and path.read_text().endswith("}") and path
        )
        address = json.loads(written.read_text())["address"]
        running = process("batch", listed, "-o", tmp_path / "dask", "--scheduler", address, *ANALYSES)
        stack.callback(running.kill)
        victim = wait_for(lambda: next((worker for worker in workers if children(worker.pid)), None))
        (orphan,) = children(victim.pid)
        victim.kill()
        messages = running.communicate()[1]
        assert running.returncode == 0, messages
        assert not orphan.is_running() or orphan.status() == psutil.STATUS_ZOMBIE
    assert tables("dask") == tables("1")


def test_without_dask_the_message_says_how_to_get_it(study, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "[cluster]" in cli("batch", study, "-o", tmp_path / "out", "--scheduler", "unused", status=1).output
