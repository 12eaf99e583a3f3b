"""The `study` command, with real worker processes where they are the point."""

import json
import os
import shutil
import signal

import pytest

from sourceplan.cli import main
from sourceplan.runtime.processes import Failure
from support.dask_cluster import wait_until
from support.studies import answers, complete, receipts, solve_here, start, table, unbroken, write_study


@pytest.fixture
def study(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main(["study", *map(str, arguments)])
        return ended.value.code, *capsys.readouterr()

    return run


def test_killed_and_resumed_with_other_jobs_it_ends_as_an_unbroken_study(tmp_path, monkeypatch, study):
    file, out = write_study(tmp_path, seeds=range(3)), tmp_path / "out"
    with start(file, out, "--jobs", 1) as first:
        try:
            wait_until(lambda: receipts(out))
            first.send_signal(signal.SIGSTOP)
            status, _, error = study(file, "--out", out)
            assert status == 2
            assert "is in use by a study that is still running" in error
        finally:
            first.kill()
    finished = receipts(out)
    assert len(finished) < 9

    status, output, error = study(file, "--out", out, "--jobs", 2)
    assert status == 0
    assert f"9 of 9 runs finished ({len(finished)} of them earlier)." in output
    assert "9 of 9 runs done" in error
    assert finished.items() <= receipts(out).items()
    assert answers(out) == unbroken(file, monkeypatch)


def test_a_dry_run_lists_the_runs_and_writes_nothing(tmp_path, monkeypatch, study):
    file, out = write_study(tmp_path), tmp_path / "out"
    status, output, _ = study(file, "--out", out, "--dry-run")
    assert (status, output.count("pending"), out.exists()) == (0, 6, False)

    solve_here(monkeypatch)
    complete(write_study(tmp_path, seeds=[1]), out)
    runs = json.loads(study(write_study(tmp_path), "--out", out, "--dry-run", "--json")[1])["runs"]
    assert [(run["seed"], run["status"]) for run in runs] == [(1, "ok"), (2, "pending")] * 3


def test_a_mistake_in_the_last_run_stops_the_first(tmp_path, study):
    status, output, error = study(write_study(tmp_path, "samples = [2, 3, 0]"), "--out", tmp_path / "out")
    assert (status, output, (tmp_path / "out").exists()) == (2, "", False)
    assert "samples: 0" in error
    assert "Pass --out DIR" in study(write_study(tmp_path))[2]


def test_the_exit_status_tells_of_a_failed_run(tmp_path, monkeypatch, study):
    solve_here(monkeypatch, lambda job, done: Failure("No plan.") if job.settings.seed == 1 else done)
    status, output, error = study(write_study(tmp_path, ""), "--out", tmp_path / "out", "--json", "--quiet")
    assert status == 1
    assert [run["status"] for run in json.loads(output)["runs"]] == ["failed", "ok"]
    assert "tiny, seed 1: No plan." in error
    assert "tiny, seed 1: No plan." in (tmp_path / "out" / "report.html").read_text()


@pytest.fixture
def ctrl_c_is_heard():
    """A shell starts a background job with SIGINT ignored, and Python then installs no handler."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_ctrl_c_keeps_what_is_finished(tmp_path, monkeypatch, study, ctrl_c_is_heard):
    solve_here(
        monkeypatch, lambda job, done: signal.raise_signal(signal.SIGINT) if job.settings.seed == 2 else done
    )
    status, _, error = study(write_study(tmp_path), "--out", tmp_path / "out")
    assert status == 130
    assert "run the same command to go on" in error
    assert [row["status"] for row in table(tmp_path / "out")] == ["ok", "pending"] * 3


def test_a_folder_that_may_not_be_written(tmp_path, monkeypatch):
    as_a_user = (
        ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"] if os.geteuid() == 0 else []
    )
    if as_a_user and not shutil.which("setpriv"):
        pytest.skip("Root may write anywhere.")
    file, out = write_study(tmp_path, seeds=[1]), tmp_path / "out"
    solve_here(monkeypatch)
    whole = answers(complete(file, out).folder)
    out.chmod(0o555)
    process = start(write_study(tmp_path), out, before=as_a_user)
    error = process.communicate()[1]
    out.chmod(0o755)
    assert process.returncode == 2
    assert "cannot be written (Permission denied)" in error
    assert "Traceback" not in error
    assert answers(out) == whole
