"""A real Dask scheduler and its workers, as separate processes that listen on loopback alone."""

import json
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

# Dask serves health checks over HTTP even with no dashboard, and by default on every interface.
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "It did not happen in time."
        time.sleep(0.02)
    return found


def closed_address():
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{ours.getsockname()[1]}"


class Loopback:
    def __init__(self, folder):
        self.folder, self.processes = folder, []

    def __enter__(self):
        file = self.folder / "scheduler.json"

        def address():
            try:
                return json.loads(file.read_text())["address"]
            except (OSError, ValueError):
                return None

        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", file)
        try:
            self.address = wait_until(address)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        for process in self.processes:
            process.kill()
            process.wait()

    def add_workers(self, count, first_on_path=()):
        options = ("--nthreads", "1", "--no-nanny", "--local-directory", self.folder)
        started = [self._start("worker", self.address, *options, path=first_on_path) for _ in range(count)]
        wait_until(lambda: all("Registered to" in process.log.read_text() for process in started))
        return started

    def _start(self, role, *arguments, path=()):
        log = self.folder / f"{role}-{len(self.processes)}.log"
        folders = [*path, Path(__file__).parents[1], os.environ.get("PYTHONPATH")]
        path = os.pathsep.join(str(folder) for folder in folders if folder)
        with log.open("w") as output:
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", role, *map(str, arguments), *LOOPBACK],
                stdout=output,
                stderr=output,
                cwd=self.folder,
                env={**os.environ, "PYTHONPATH": path},
            )
        process.log = log
        self.processes.append(process)
        return process
