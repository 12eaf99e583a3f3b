"""What is saved in a process of our own must not be missed there."""

import subprocess
import sys

SCRIPT = """
import sys
from sourceplan.runtime.own_process import tune_own_process
tune_own_process()
import scipy, pyomo.environ
print(any(name.startswith("scipy.stats.") for name in sys.modules))
import scipy.stats
from scipy.integrate import quad
print(scipy.stats.norm.cdf(0), quad(abs, 0, 2)[0])
"""


def test_scipys_statistics_are_imported_only_when_they_are_used():
    ran = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, check=True)
    assert ran.stdout.split() == ["False", "0.5", "2.0"]
