"""What a command checks before it works, and how it leaves its files and output."""

import io
import json
import os
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from sourceplan.cli import main
from support.files import hold_open

CASE = "s.csv --demand 10 --months 1 --product-penalty 9"
SOLVE = f"solve {CASE} --method search --replications 1 --validation 50 --refine-samples 50 --jobs 1"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("s.csv").write_text("component,supplier,capacity,price\nMotor,Łódź,20,1\n", "utf-8")

    def run(line, status=0):
        with pytest.raises(SystemExit) as ended:
            main(line and line.split())
        printed = capsys.readouterr()
        assert ended.value.code == status, printed.err
        return printed

    return run


def test_a_solves_plan_is_replaced_and_a_users_own_is_not(run):
    plan = Path("out/plan.csv")
    assert "add --bom" in run(f"{SOLVE} --out out").err
    assert plan.read_bytes().startswith(b"component,")
    run(f"{SOLVE} --out out --bom")
    assert plan.read_bytes().startswith(b"\xef\xbb\xbfcomponent,")
    run(f"{SOLVE} --out out")
    assert "no kind of report" in run("report out --out board.pdf", 2).err
    assert not Path("board.pdf").exists()

    edited = plan.read_text("utf-8").replace("Łódź,1,0", "Łódź,1,5")
    plan.write_text(edited, "utf-8")
    refusal = run(f"{SOLVE} --out out", 2).err
    assert "may be your own" in refusal
    assert ("Solving" in refusal, plan.read_text("utf-8")) == (False, edited)


@pytest.mark.parametrize("command", ["solve", "frontier", "whatif --set demand=5"])
def test_a_sample_past_the_limit_is_refused_by_name_before_any_work(run, command):
    refusal = run(f"{command} {CASE} --months 12 --refine-samples 90000000", 2).err
    assert refusal.startswith("Error: --refine-samples: 90,000,000 scenarios")


def test_a_study_goes_on_while_its_table_is_open(run, monkeypatch):
    settings = 'demand=10\nproduct_penalty=9\nmethod="search"\nreplications=1\nvalidation=9\nrefine=false'
    Path("study.toml").write_text(f'cases=["s.csv"]\n[settings]\n{settings}')
    hold_open(monkeypatch, "results.csv")
    assert "results.csv: is open in another program" in run("study study.toml --out out --jobs 1").err
    assert ",ok," in Path("out/results-new-1.csv").read_text("utf-8")
    assert Path("out/report.html").exists()


def test_a_pattern_of_suppliers_is_no_pattern_of_files_on_windows(run, monkeypatch):
    Path("Motor").mkdir()
    Path("Motor/drawing.pdf").touch()
    monkeypatch.setattr("typer.core.os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr(sys, "argv", f"sourceplan capacity {CASE} --only Motor/* --validation 200".split())
    assert "Łódź" in run(None).out


def test_redirected_output_keeps_names_outside_the_code_page(run, monkeypatch):
    file = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    monkeypatch.setattr(sys, "stdout", file)
    run(f"check {CASE}")
    assert "Łódź" in file.buffer.getvalue().decode("utf-8")


def test_a_service_level_may_be_a_percentage(run):
    assert json.loads(run(f"{SOLVE} --min-service 99% --json").out)["run"]["settings"]["min_service"] == 0.99


@pytest.mark.parametrize("kind", ["lp", "mps", "nl"])
def test_an_export_prints_nothing_but_its_json(run, kind, caplog):
    assert json.loads(run(f"export {CASE} --samples 1 --out m.{kind} --json").out)["samples"] == 1
    assert not caplog.records


def test_a_plot_warns_of_letters_that_no_font_has(run, monkeypatch):
    from matplotlib.font_manager import fontManager

    own = [font for font in fontManager.ttflist if "mpl-data" in font.fname]
    monkeypatch.setattr(fontManager, "ttflist", own)
    # One of Matplotlib's other fonts has the first name's letter.
    Path("s.csv").write_text(
        "component,supplier,capacity,price\nMotor,\u29bf,20,1\nMotor,東芝,20,1\n", "utf-8"
    )
    warned = run(f"capacity {CASE} --validation 200 --out out").err
    assert "Warning: No installed font has the letters of 'Motor / 東芝'" in warned
