"""Jobs for worker processes, which can import this module but not the tests. It loads in no time."""

import os
import signal
import time
from pathlib import Path

from sourceplan.data.errors import InputError, SolveError


def square(number):
    print("A solver's chatter must not reach the pipes.")
    if number == "raise":
        raise SolveError("No plan.")
    if number == "refuse":
        raise InputError("No such solver.")
    if number == "crash":
        os.kill(os.getpid(), signal.SIGKILL)
    return number * number


def surroundings(variable):
    return os.getpid(), os.environ.get(variable), Path.cwd()


def sleep_after_signing(file):
    Path(file).write_text(str(os.getpid()))
    time.sleep(600)
