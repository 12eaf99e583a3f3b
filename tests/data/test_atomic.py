"""Files are replaced together, and one that is open elsewhere loses nothing."""

import pytest

from sourceplan.data.atomic import FileInUse, together, write_text
from support.files import hold_open


def contents(folder):
    return {file.name: file.read_text() for file in folder.iterdir()}


def test_an_interrupted_set_of_files_leaves_the_old_ones(tmp_path):
    write_text(tmp_path / "plan.csv", "old")
    with pytest.raises(KeyboardInterrupt), together():
        write_text(tmp_path / "plan.csv", "new")
        write_text(tmp_path / "result.json", "new")
        raise KeyboardInterrupt
    assert contents(tmp_path) == {"plan.csv": "old"}


def test_a_file_that_is_open_is_written_beside_itself_and_the_rest_go_on(tmp_path, monkeypatch):
    for name in ("plan.csv", "plan-new-1.csv"):
        write_text(tmp_path / name, "old")
    hold_open(monkeypatch, "plan.csv")
    with pytest.raises(FileInUse, match=r"plan.csv: is open.*Close it.*plan-new-2.csv"), together():
        write_text(tmp_path / "plan.csv", "new")
        write_text(tmp_path / "result.json", "new")
    assert contents(tmp_path) == {
        "plan.csv": "old",
        "plan-new-1.csv": "old",
        "plan-new-2.csv": "new",
        "result.json": "new",
    }
