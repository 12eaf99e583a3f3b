"""Timing, peak memory, and the figures made of them."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

SOURCEPLAN = str(Path(sys.executable).with_name("sourceplan"))


@dataclass(frozen=True)
class Figure:
    """A measured ratio or amount, and the limit that it should keep if it has one."""

    work: str
    value: float
    detail: str = ""
    at_most: float | None = None
    at_least: float | None = None
    peak_mb: float | None = None
    unit: str = "x"

    @property
    def met(self) -> bool:
        low = self.at_least is None or self.value >= self.at_least
        return low and (self.at_most is None or self.value <= self.at_most)


@dataclass(frozen=True)
class Usage:
    seconds: float
    peak_mb: float
    """Resident memory of the process and all its workers together."""
    output: str


def best_time(function: Callable[[], object], repeats: int = 5) -> float:
    """The shortest of several runs, after one to warm up."""
    function()
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        function()
        times.append(time.perf_counter() - began)
    return min(times)


def run(*command: object, env: Mapping[str, str] = os.environ) -> Usage:
    """Run a program to its end, sampling its memory 20 times a second."""
    with tempfile.TemporaryFile("w+") as output:
        began = time.perf_counter()
        process = subprocess.Popen([str(part) for part in command], stdout=output, env=env)
        watched, peak, polls = psutil.Process(process.pid), 0, 0
        while process.poll() is None:
            if polls % 10 == 0:
                with suppress(psutil.Error):
                    family = [watched, *watched.children(recursive=True)]
                    peak = max(peak, sum(member.memory_info().rss for member in family))
            polls += 1
            time.sleep(0.005)
        seconds = time.perf_counter() - began
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, process.args)
        output.seek(0)
        return Usage(seconds, peak / 2**20, output.read())


def pair(one: Usage, other: Usage) -> str:
    return f"{one.seconds:.1f} s and {other.seconds:.1f} s"


def one_and_two(command: Callable[[int], Usage], rounds: int = 3) -> tuple[Usage, Usage]:
    """The quickest run with one job and with two. They take turns, as a shared machine's speed drifts."""
    turns = [(command(1), command(2)) for _ in range(rounds)]
    one, two = (min(runs, key=lambda usage: usage.seconds) for runs in zip(*turns, strict=True))
    return one, two
