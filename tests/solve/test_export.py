import json
import re
import tempfile
from pathlib import Path

import casadi
import highspy
import pyomo.environ as pyo
import pytest

import sourceplan as sp
from sourceplan.cli import main
from support.cases import plant, scenarios_of, supplier

PAGE = Path(__file__).parents[2] / "docs/how-to/extending.md"


def awkward(demand=10, money=1):
    """Names that differ only where a solver file cannot. The first two suppliers fail in turn."""
    names = ["Müller, Söhne & Co", "Muller Sohne Co", "深圳 *:\\ 1e5"]
    rows = [
        supplier("Écran, 15 pouces", name, 2 * demand, (5 + n) * money, penalty=money, quantity=2)
        for n, name in enumerate(names)
    ]
    case = sp.Case(
        demand=demand, months=3, suppliers=[*rows, plant("Usine d'été", 2 * demand, 5 * money, 90 * money)]
    )
    capacity = [[2, 0.5, 1.2], [0.4, 2, 1], [2, 2, 2], [2, 2, 2]]
    return case, scenarios_of(case, [[demand * each for each in row] for row in capacity])


def run(*arguments):
    with pytest.raises(SystemExit) as exit_:
        main([str(each) for each in arguments])
    return exit_.value.code


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
@pytest.mark.parametrize("method", ["lp", "milp"])
def test_highs_alone_finds_the_same_objective_in_the_file(method, suffix, tmp_path):
    case, scenarios = awkward()
    (path,) = sp.export_model(case, scenarios, tmp_path / f"model{suffix}", method)
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("mip_rel_gap", 1e-7)
    assert solver.readModel(str(path)) == highspy.HighsStatus.kOk
    solver.run()

    model = sp.extensive_form(case, scenarios, method)
    plan = sp.solve_model(model)
    assert solver.getObjectiveValue() == pytest.approx(pyo.value(model.eq_4_7_expected_cost), rel=1e-6)
    if method == "milp":
        exact = sp.evaluate(case, plan, scenarios=scenarios).cost.total
        assert solver.getObjectiveValue() == pytest.approx(exact, rel=1e-6)
    assert path.read_bytes().isascii()
    assert len({name for name in solver.getLp().col_names_ if re.match(r"share_\d", name)}) == 4


def test_the_command_writes_a_nl_file_that_another_reader_takes(tmp_path, capsys):
    case, scenarios = awkward()
    sp.write_case(case, tmp_path / "case")
    sp.write_scenarios(scenarios, tmp_path / "given.csv")
    flags = ["--method", "nlp", "--scenarios", tmp_path / "given.csv", "--json"]
    assert run("export", tmp_path / "case", *flags, "--out", tmp_path / "model.nl") == 0
    model, columns, _ = json.loads(capsys.readouterr().out)["files"]
    read = casadi.NlpBuilder()
    read.import_nl(model)
    assert len(read.x) == len(Path(columns).read_text().split())
    at_start = casadi.Function("cost", [casadi.vertcat(*read.x)], [read.f])(read.x_init)
    best = sp.optimize(case, scenarios=scenarios, method="search", jobs=1)
    assert float(at_start) == pytest.approx(best.cost.total, rel=0.02)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--out m.txt", "End its name in .lp, .mps or .nl"),
        ("--out m.mps --method nlp", "cannot hold the nonlinear form"),
        ("--out m.mps --method search", "has no extensive form"),
        ("--out m.mps --share-step 0.1", "has no grid"),
        ("--out m.mps --method milp --share-step 0.3", "A step of 0.25 would work"),
        ("--out m.mps --samples 900000", "too large"),
        ("--out m.mps --samples 0", "samples"),
    ],
)
def test_bad_flags_are_refused_and_nothing_is_written(flags, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert run("export", "thesis-1", *flags.split()) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("method", ["lp", "milp", "nlp"])
@pytest.mark.parametrize("units", [(10, 1), (5000, 1e4)])
def test_an_analysts_constraints_hold_in_every_form(method, units):
    model = sp.extensive_form(*awkward(*units), method)
    first, second, third, _ = model.share.values()
    model.own = pyo.Constraint(expr=first <= 0.1)
    second.fix(0.2)
    shares = [each.share for each in sp.solve_model(model).allocations]
    assert shares == pytest.approx([0.1, 0.2, 0.7, 1], abs=2e-3)
    assert (second.value, third.value) == (0.2, pytest.approx(shares[2]))


@pytest.mark.parametrize("method", ["lp", "milp", "nlp"])
def test_constraints_that_leave_no_plan_are_a_failed_solve(method, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    model = sp.extensive_form(*awkward(), method)
    model.own = pyo.Constraint(expr=sum(model.share.values()) <= 1)
    with pytest.raises(sp.SolveError, match=r"(?s)saved as.*Likely causes"):
        sp.solve_model(model)


def test_additions_that_the_solver_would_get_wrong_are_refused():
    linear, smooth = (sp.extensive_form(*awkward(), method) for method in ("lp", "nlp"))
    with pytest.raises(sp.SolveError, match="no plan yet"):
        sp.plan_from_model(linear)
    linear.spread = pyo.Constraint(expr=sum(share**2 for share in linear.share.values()) <= 1.5)
    smooth.chosen = pyo.Var(within=pyo.Binary)
    with pytest.raises(sp.InputError, match="'spread' is not linear"):
        sp.solve_model(linear)
    with pytest.raises(sp.InputError, match="'chosen' is an integer"):
        sp.solve_model(smooth)
    linear.eq_4_7_expected_cost.sense = pyo.maximize
    with pytest.raises(sp.InputError, match="to be minimised"):
        sp.solve_model(linear)


def test_the_examples_of_the_page_do_what_it_says():
    first, second, third = re.findall(r"```python\n(.*?)```", PAGE.read_text(), re.DOTALL)
    names = {}
    exec(first, names)
    rows = names["plan"].allocations
    assert (rows[1].share, sum(row.base_stock for row in rows)) == pytest.approx((0.3, 20))
    exec(second, names)
    model, scored = names["model"], names["on_sample"]
    assert pyo.value(model.eq_4_7_expected_cost) == pytest.approx(scored.cost.total, rel=1e-6)
    assert scored.deployment.mean >= 99 - 1e-6
    exec(third, names)
    bound = sp.optimize(names["case"], scenarios=names["scenarios"], analyses=False).bound.value
    assert names["whole"].get_objective_value() == pytest.approx(bound, rel=1e-6)
