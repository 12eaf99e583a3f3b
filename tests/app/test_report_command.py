"""The analyses and reports, from the command line."""

import json
import shlex
from pathlib import Path

import pytest

from sourceplan.api.planning import evaluate
from sourceplan.cli import main
from sourceplan.data.files.case_writing import write_case
from sourceplan.data.files.plan import write_plan
from sourceplan.report.result.repeat import repeat_commands
from sourceplan.results.result import read_result
from support.cases import plan_of
from support.results import HOSTILE, hostile_case

EVALUATE = "sourceplan evaluate case --plan mine.csv --validation 200"
SOLVE = "sourceplan solve case --method search --samples 50 --replications 2 --validation 200 --no-refine --jobs 1"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    case = hostile_case()
    write_case(case, "case")
    write_plan(plan_of(case, [0.2, 0.3, 0.5, 1], [0] * 4), "mine.csv")

    def run(line, status=0):
        with pytest.raises(SystemExit) as ended:
            main(shlex.split(line)[1:])
        printed = capsys.readouterr()
        assert ended.value.code == status, printed.err
        return printed

    return run


def test_a_solve_is_reported_and_repeated_from_its_result(run, monkeypatch):
    printed = run(f"{SOLVE} --seed 3 --aspiration 1200 --compare mine.csv --stress --out first --xlsx").out
    assert all(words in printed for words in (*HOSTILE, "Current plan", "Stock lasts", "more than 1,200"))
    page = Path("first/report.html").read_bytes()
    run("sourceplan report first --out again/page.html --xlsx")
    assert Path("again/page.html").read_bytes() == page
    assert Path("again/page.xlsx").exists()

    monkeypatch.chdir("first")
    first = read_result(".")
    unpack, solve = repeat_commands(first)
    run(unpack)
    second = json.loads(run(f"{solve} --jobs 1 --json").out)
    for part in ("plan", "cost", "bound", "risk", "comparisons", "stress"):
        assert second[part] == first.to_dict()[part]
    assert "already exists" in run(unpack, status=2).err


def test_a_result_without_analyses_gets_them_in_its_report(run):
    bare = evaluate(hostile_case(), "mine.csv", validation=200, analyses=False)
    Path("result.json").write_text(bare.to_json())
    completed = json.loads(run("sourceplan report result.json --json").out)
    assert completed["risk"] == json.loads(run(f"{EVALUATE} --json").out)["risk"]
    assert 'id="stress"' in Path("report.html").read_text()
    assert read_result("result.json") == bare


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{SOLVE} --xlsx", "Add --out"),
        (f"{SOLVE} --aspiration -5", "aspiration"),
        (f"{SOLVE} --compare missing.csv", "missing.csv"),
        (f"{SOLVE} --compare kept/plan.csv --out kept", "would be overwritten"),
        (f"{EVALUATE} --out mine.csv", "not a folder"),
        ("sourceplan report mine.csv", "not a result"),
    ],
)
def test_a_slip_is_refused_before_any_work(run, line, message):
    Path("kept").mkdir()
    Path("kept/plan.csv").write_bytes(Path("mine.csv").read_bytes())
    printed = run(line, status=2)
    assert message in printed.err
    assert "..." not in printed.err


def test_a_name_cannot_steer_the_terminal(capsys):
    from sourceplan.commands._output import Output, show
    from sourceplan.report.tables import text_table

    name = "A\x1b[2J\x9b"
    show(name, text_table([name], [[name]]))
    Output().warn([name])
    printed = "".join(capsys.readouterr())
    assert printed.count("[2J") == 4
    assert not {"\x1b", "\x9b"} & set(printed)


def test_every_command_lists_the_columns_that_it_ignored(run):
    Path("s.csv").write_text(
        "component,supplier,capacity,price,Notes,Fuel surcharge,Disruptions a year\nA,B,20,1,ok,5%,2\n"
    )
    case, listed = "s.csv --demand 10 --months 1 --product-penalty 9", "Notes (s.csv), Fuel surcharge (s.csv)"
    quick = "--method search --replications 1 --validation 9 --no-refine --jobs 1"
    for command in (
        f"solve {case} {quick} --out out",
        f"capacity {case} --validation 200 --jobs 1",
        f"sample {case} --samples 1 --out drawn.csv",
        f"export {case} --samples 1 --out model.mps",
    ):
        printed, stored = run(f"sourceplan {command}"), json.loads(run(f"sourceplan {command} --json").out)
        assert listed in printed.out
        assert stored.get("case", stored)["ignored_columns"][0] == "Notes (s.csv)"
        warned = [heading in printed.err for heading in ("Notes", "Fuel surcharge", "Disruptions a year")]
        assert warned == [False, True, True]
    assert listed in Path("out/report.html").read_text("utf-8")


def test_an_evaluation_names_the_other_plan_after_its_file(run):
    assert "the same as the plan mine.csv" in run(f"{EVALUATE} --compare mine.csv").out
