"""The disk cache of compiled functions."""

import subprocess
import sys

CALLER = """
from sourceplan.runtime.compiled import compiled
from constants import SIZE

@compiled
def size():
    return SIZE

print(size(), len(size.stats.cache_hits))
"""


def test_the_cache_is_used_until_a_neighbouring_file_changes(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)

    def value_and_hits(size):
        (tmp_path / "constants.py").write_text(f"SIZE = {size}\n")
        command = [sys.executable, "-B", "-c", "import caller"]
        return subprocess.check_output(command, cwd=tmp_path, text=True).split()

    assert [value_and_hits(size) for size in (1, 1, 2)] == [["1", "0"], ["1", "1"], ["2", "0"]]
