"""`fit` and `sample --history` as a user runs them."""

import json

import pytest

from sourceplan.cli import main
from sourceplan.data.files.case import example, read_case
from sourceplan.data.files.scenarios import read_scenarios
from support.histories import ledger


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = [(f"2024-{m:02}", name, 100 * (m != 5) + m % 3, 7) for m in range(1, 13) for name in ("[b]A", "B")]
    (tmp_path / "in.csv").write_text(ledger([*rows, ("2024-12", "New", 1, 7)], "when,who,good,bad"))

    def run(line):
        with pytest.raises(SystemExit) as ended:
            main(line.split())
        return (ended.value.code, *capsys.readouterr())

    return run


def test_from_a_history_to_a_plan(run, tmp_path):
    status, out, err = run("fit in.csv --value-column good --out suppliers.csv")
    assert status == 0
    assert all(text in out for text in ("value = good", "Ignored: bad", "[b]A", "only 1 month: New"))
    assert "only as much capacity as was ordered" in err
    flags = "suppliers.csv --demand 150 --product-penalty 50"
    status, _, err = run(f"check {flags}")
    assert status == 2
    assert "row 2, unit_cost: has no value" in err

    file = tmp_path / "suppliers.csv"
    priced = file.read_text().replace(",,", ",3,")
    file.write_text(priced)
    status, out, _ = run(
        f"solve {flags} --samples 3 --replications 2 --validation 200 --no-refine --jobs 1 --json"
    )
    assert status == 0
    assert sum(
        row["share"] for row in json.loads(out)["plan"] if row["component"] == "Part"
    ) == pytest.approx(1)

    assert run("fit in.csv --value-column good --out suppliers.csv")[0] == 2
    assert file.read_text() == priced
    assert run("fit in.csv --value-column good --out suppliers.csv --force")[0] == 0
    assert file.read_text() != priced


def test_json(run):
    status, out, err = run("fit in.csv --column value=good --json --quiet")
    result = json.loads(out)
    assert (status, err) == (0, "")
    assert [(row["component"], row["supplier"], row["months"]) for row in result["suppliers"]] == [
        ("Part", "[b]A", 12),
        ("Part", "B", 12),
    ]
    assert result["suppliers"][0]["observed_mean"] == pytest.approx(1112 / 12)
    assert result["suppliers"][0]["fitted_mean"] == pytest.approx(1112 / 12, rel=0.03)
    assert [row["supplier"] for row in result["skipped"]] == ["New"]


def test_the_bundled_history_has_its_prices(run):
    assert run("fit e-bike --since 2024 --out suppliers.csv")[0] == 0
    fitted = read_case("suppliers.csv", demand=1, product_penalty=1).suppliers
    known = [row for row in example("e-bike").suppliers if not row.is_plant]
    assert [(row.key, row.unit_cost) for row in fitted] == [(row.key, row.unit_cost) for row in known]


def test_scenarios_from_a_history(run):
    status, out, _ = run("sample e-bike --history e-bike --samples 3 --block 6 --out s.csv")
    assert status == 0
    assert "blocks of 6 months from the 48" in out
    capacity = read_scenarios("s.csv", example("e-bike")).capacity
    assert (capacity[:12] % 1 == 0).all()
    status, out, _ = run("sample --history e-bike --months 4 --samples 3 --out s.npz --json")
    assert (status, json.loads(out)["months"], json.loads(out)["history"]["block"]) == (0, 4, 4)


def test_scenarios_from_a_case(run):
    assert run("sample thesis-1 --samples 2 --out s.npz")[:2] == (
        0,
        "Wrote 2 scenarios of 12 months to s.npz\n",
    )
    assert len(read_scenarios("s.npz", example("thesis-1"))) == 2


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("fit in.csv", "It could be 'good', 'bad'"),
        ("fit in.csv --value-column god", "Did you mean 'good'"),
        ("fit in.csv --value-column good --out in.csv --force", "is an input"),
        ("fit in.csv --period year", "Write day or week or month"),
        ("fit absent.csv", "absent.csv"),
        ("sample --history in.csv --value-column good --samples 1 --out in.csv", "is an input"),
        ("sample --samples 1 --out s.csv", "Give a CASE"),
        ("sample e-bike --since 2024 --samples 1 --out s.csv", "--since takes --history"),
        ("sample --history e-bike --demand 5 --samples 1 --out s.csv", "--demand takes a CASE"),
    ],
)
def test_bad_input(run, line, words):
    status, _, err = run(line)
    assert status == 2
    assert words in err


def test_all_missing_columns_are_asked_for_with_the_command_that_works(run, tmp_path):
    rows = [("Arlo", "Kim", f"2024-{m:02}", 5, 7) for m in range(1, 13)]
    (tmp_path / "odd.csv").write_text(ledger(rows, "Vendor_firm,Clerk,Month,Booked_qty,Weight"))
    status, _, err = run("fit odd.csv --json")
    command = err.splitlines()[-1].strip().removeprefix("sourceplan ")
    assert (status, err.count("does not show which column")) == (2, 2)
    assert json.loads(run(command)[1])["suppliers"][0]["capacity_mean"] == 5
