import os
import signal
import subprocess
import sys
from contextlib import suppress

import psutil

from sourceplan.runtime.processes import LocalPool
from support import chores
from support.dask_cluster import wait_until


def test_an_error_or_a_crash_costs_one_job():
    outcomes = dict(LocalPool(1).spread(chores.square, [2, "raise", "crash", None, 3]))
    assert (outcomes[2], outcomes[3]) == (4, 9)
    assert outcomes["raise"].reason == "No plan."
    assert "signal 9" in outcomes["crash"].reason
    assert outcomes[None].reason.startswith("TypeError")


def test_a_worker_is_reused_in_its_parents_present_surroundings(tmp_path, monkeypatch):
    ((_, (first, _, _)),) = LocalPool(1).spread(chores.surroundings, ["COLOUR"])
    monkeypatch.setenv("COLOUR", "teal")
    monkeypatch.chdir(tmp_path)
    assert dict(LocalPool(1).spread(chores.surroundings, ["COLOUR"])) == {"COLOUR": (first, "teal", tmp_path)}

    monkeypatch.setattr("sourceplan.runtime.processes.IDLE_SECONDS", 0)
    ((_, (after_a_rest, _, _)),) = LocalPool(1).spread(chores.surroundings, ["COLOUR"])
    assert after_a_rest != first
    assert not psutil.pid_exists(first)


def test_a_busy_worker_ends_when_its_parent_is_killed(tmp_path):
    signature = tmp_path / "pid"
    program = (
        "import sys; from support.chores import sleep_after_signing as job;"
        "from sourceplan.runtime.processes import LocalPool; list(LocalPool(1).spread(job, sys.argv[1:]))"
    )
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    with subprocess.Popen([sys.executable, "-P", "-c", program, signature], env=environment) as parent:
        try:
            worker = psutil.Process(int(wait_until(lambda: signature.exists() and signature.read_text())))
        finally:
            parent.send_signal(signal.SIGKILL)

    def ended():
        with suppress(psutil.NoSuchProcess):
            return worker.status() == psutil.STATUS_ZOMBIE
        return True

    assert wait_until(ended, 30)
