"""Bad input gets one message with every mistake, and never a traceback."""

import io
import random
import zipfile
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sourceplan.data.errors import InputError
from sourceplan.data.files.case import example, read_case
from sourceplan.data.files.case_writing import copy_example
from sourceplan.data.files.plan import read_plan
from sourceplan.data.files.scenarios import read_scenarios
from sourceplan.data.limits import MAX_FILE_BYTES, MAX_ROWS, MAX_WORKBOOK_BYTES, check_in_memory
from support.tables import CLEAN, case_in, saved, workbook_bytes


def test_all_the_mistakes_of_a_case_come_together_each_once(tmp_path):
    saved(tmp_path, 'demand = -3\nmonth = 12\naccounting = "fair"\n', "case.toml")
    suppliers = """component,supplier,capacity_mean,unit_cost,yield,mtbf_months,mttr_days,penalty
A,S1,100,5,1.4,4,2,
A,s1,lots,5,0.9,,,
,S3,-4,NaN,97%,4,,
B,S1,100
Final Assembly,P,100,,1,,,
"""
    saved(tmp_path, suppliers, "suppliers.csv")
    saved(tmp_path, "component,supplier,per_year,mean_days\nA,S33,1,\nB,S1,1,2\nC,S1,1,2\n", "hazards.csv")
    with pytest.raises(InputError) as caught:
        read_case(tmp_path)
    places = [(p.file.removeprefix(str(tmp_path))[1:], p.row, p.column) for p in caught.value.problems]
    assert places == [
        ("case.toml", 1, "demand"),
        ("case.toml", 2, None),
        ("case.toml", 3, "accounting"),
        ("suppliers.csv", 2, "yield"),
        ("suppliers.csv", 3, "capacity_mean"),
        ("suppliers.csv", 3, "supplier"),
        ("suppliers.csv", 4, "capacity_mean"),
        ("suppliers.csv", 4, "unit_cost"),
        ("suppliers.csv", 4, "mttr_days"),
        ("suppliers.csv", 5, None),
        ("suppliers.csv", 6, "unit_cost"),
        ("suppliers.csv", 6, "penalty"),
        ("hazards.csv", 2, "mean_days"),
        ("hazards.csv", 2, "supplier"),
        ("hazards.csv", 4, "component"),
    ]
    assert "row 2, yield: 1.4 is more than 1. Write a fraction (0.97) or a percentage (97%)." in str(
        caught.value
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("1200", "inf"), "row 2, capacity_mean: 'inf' is not a finite"),
        (CLEAN.replace("1200", "1e999"), "not a finite"),
        (CLEAN.replace("1200", "1e16"), "past the limit"),
        (CLEAN.replace("1200", "1.2k"), "unit that cannot be applied"),
        (CLEAN.replace("1200", "100-200"), "not a number"),
        (CLEAN.replace("1200", "1_200"), "not a number"),
        (CLEAN.replace("1200", "(1200)"), "negative"),
        (CLEAN.replace("1200", "12%"), "is a percentage"),
        (CLEAN.replace("1200", "$12"), "is money"),
        (CLEAN.replace("0.973", "nan"), "not a finite"),
        (CLEAN.replace("0.973", "#DIV/0!"), "formula or its error"),
        (CLEAN.replace("0.973", '"0,97"'), "row 2, yield: '0,97' does not fit the decimal point"),
        (CLEAN.replace("1200", "1,200"), "row 2: has 10 cells"),
        (CLEAN.replace("1200", "1,200").replace("0.973,50", "0.973,"), "row 2: has 10 cells"),
        (CLEAN[:-12], "row 5: is cut short"),
        (CLEAN.replace("Acme", '"Acme'), "row 3: has a quotation mark"),
        (CLEAN.replace("Frame,Acme", '",Acme').replace("Motor", '"'), "row 3: has a quotation mark"),
        (CLEAN.replace("Motor", "#N/A"), "is not a name"),
        (CLEAN.replace(",4,2,", ",0.0001,2,"), "over 1,000 failures a month"),
        (CLEAN.replace(",4,2,", ",0,2,"), "mtbf_months: 0 is not more than 0"),
        (CLEAN.replace(",4,2,", ",,2,"), "mtbf_months: has no value"),
        ("Frame,Zeta,1,1,0,,,1,0\n" + CLEAN, "row 1: looks like data"),
        (CLEAN.split("\n", 1)[1], "Add a header row"),
        (CLEAN.split("\n", 1)[0], "no rows"),
        (CLEAN.replace(",", " "), "Separate the cells"),
        ("", "is empty"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "has a password"),
        (b"PK\x03\x04 and no more", "is damaged"),
    ],
)
def test_a_mistake_is_named(tmp_path, content, message):
    with pytest.raises(InputError) as caught:
        case_in(tmp_path, content)
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("old", "new", "code", "named"),
    [
        ("1200", "1200000", "far-from-others", "row 2, capacity_mean: 1,200,000 is far from the 800"),
        ("Frame,Acme", "Frames,Acme", "similar-components", "'Frames' and 'Frame'"),
        ("Final Assembly", "Final Asembly", "plant-as-component", "'Final Asembly'"),
        ("component,", "All figures in thousands\ncomponent,", "unit-above-header", "thousands"),
    ],
)
def test_a_likely_slip_is_a_warning(tmp_path, old, new, code, named):
    warnings = case_in(tmp_path, CLEAN.replace(old, new)).warnings
    assert any(warning.code == code and named in warning for warning in warnings)


@pytest.mark.parametrize(
    ("content", "code", "named"),
    [
        (
            "component,supplier,capacity,price,Period\nA,S,5,2,month\nA,T,5,2,per week",
            "unit-in-column",
            "Period: holds 'per week'",
        ),
        (
            "component,supplier,capacity,price,unit\nA,S,5,2,pcs/day",
            "unit-in-column",
            "unit: holds 'pcs/day'",
        ),
        (
            "component,supplier,capacity,price,MTTR unit\nA,S,5,2,hours",
            "unit-in-column",
            "MTTR unit: holds 'hours'",
        ),
        ("component,supplier,capacity,price,Uptime (%)\nA,S,5,2,95", "ignored-column", "mtbf_months"),
        ("component,supplier,capacity,price\nA,S,5,2\n# B,T,5,2", "comment-as-component", "'# B'"),
        (
            ",,Weekly,\ncomponent,supplier,capacity,price\nA,S,5,2",
            "unit-above-header",
            "row 1: says 'Weekly'",
        ),
        (
            "Annual capacities\ncomponent,supplier,capacity,price\nA,S,5,2",
            "unit-above-header",
            "'Annual capacities'",
        ),
        (
            "component,supplier,capacity,price\nA 1,S,5,2\n<b>A 1</b>&nbsp;,T,5,2",
            "similar-components",
            "'A 1'",
        ),
    ],
)
def test_a_unit_or_name_that_is_not_applied_is_called_out(tmp_path, content, code, named):
    assert any(warning.code == code and named in warning for warning in case_in(tmp_path, content).warnings)


@pytest.mark.parametrize(
    ("firm", "price", "codes"),
    [
        ("East Metal", 9, ["similar-firms"]),
        ("East-Metals Ltd.", 9, ["similar-firms"]),
        ("West Metals", 9, []),
        ("East Metals 2", 9, []),
        ("Other", 150, ["far-from-others"]),
    ],
)
def test_a_misspelt_firm_and_a_slipped_decimal_mark_are_pointed_out(tmp_path, firm, price, codes):
    content = f"component,supplier,capacity,price\nA,East Metals,50,10\nA,Bolt,50,14\nA,{firm},50,{price}"
    found = [warning.code for warning in case_in(tmp_path, content).warnings]
    assert [code for code in found if code in ("similar-firms", "far-from-others")] == codes


def test_currencies_are_never_mixed_in_silence(tmp_path):
    content = "component,supplier,capacity,price,Currency\nA,S,5,2,EUR\nA,T,5,2,€\n"
    assert case_in(tmp_path, content).warnings == ()
    with pytest.raises(InputError, match="is in USD, and other amounts in EUR"):
        case_in(tmp_path, content.replace("€", "usd"))

    def formatted(book):
        book.active["D2"].number_format, book.active["D3"].number_format = "[$€-407] 0.00", '"£"0.00'

    rows = [("component", "supplier", "capacity", "price"), ("A", "S", 5, 2), ("A", "T", 5, 2)]
    mixed = case_in(tmp_path, workbook_bytes(formatted, Data=rows)).warnings[0]
    assert mixed.code == "mixed-currency-formats"
    assert "'EUR' and 'GBP'" in mixed
    saved(tmp_path, content.replace(",2,", ",€2,"), "suppliers.csv")
    saved(tmp_path, 'demand = 1\nproduct_penalty = 9\ncurrency = "USD"', "case.toml")
    mislabelled = read_case(tmp_path).warnings[0]
    assert mislabelled.code == "other-currency"
    assert "USD" in mislabelled


def test_a_blank_column_does_not_crowd_out_other_mistakes(tmp_path):
    content = "component,supplier,capacity,unit_cost\n" + "".join(f"A,S{n},5,\n" for n in range(500))
    with pytest.raises(InputError) as caught:
        case_in(tmp_path, content + "A,T,lots,1")
    *_, summary, last = str(caught.value).splitlines()
    assert summary.endswith("unit_cost: 490 more, in rows 12 to 501.")
    assert "row 502, capacity [capacity_mean]: 'lots'" in last


def test_files_that_would_be_passed_over_are_called_out(tmp_path):
    alone = saved(tmp_path, CLEAN, "suppliers.csv")
    saved(tmp_path, "demand = 5", "case.toml")
    saved(tmp_path, "", "hazard.csv")
    misnamed, beside = read_case(tmp_path).warnings[0], read_case(alone, demand=5).warnings[0]
    assert misnamed.code == beside.code == "unread-table"
    assert misnamed.startswith("hazard.csv: ")
    assert beside.startswith("case.toml: ")


def test_warnings_past_the_thirtieth_are_counted(tmp_path):
    rows = "".join(f"A,S{n},500,2,0.1\n" for n in range(33))
    *listed, rest = case_in(tmp_path, "component,supplier,capacity,price,yield\n" + rows).warnings
    assert [warning.code for warning in listed] == ["low-yield"] * 30
    assert (rest.code, rest.split()[0]) == ("more-warnings", "3")


def test_the_heaviest_warnings_are_kept_and_no_kind_is_crowded_out(tmp_path):
    rows = "".join(f"A,S{n},500,{2 if n else 2000},0.1,{n % 2}\n" for n in range(40))
    case = case_in(tmp_path, "component,supplier,capacity,price,yield,penalty (gold)\n" + rows)
    # They are found in this order: the unknown unit, which weighs less, the 40 yields, and the odd price.
    assert [warning.code for warning in case.warnings] == [
        *["low-yield"] * 29,
        "far-from-others",
        "more-warnings",
    ]
    assert case.warnings[-1].startswith("12 more")


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        ("demand = 1,200", "row 1: 'demand = 1,200' is not valid TOML"),
        ("demand = true", "True is not a number"),
        ("demand = nan", "not a finite"),
        ("demand = [1]", "not a number"),
        ("demand = 5\nmonths = 1.5", "row 2, months: 1.5 is not a whole number"),
        ("demand = 5\nmonths = 100000", "past the limit of 1200"),
        ("demand = 5\nDemand = 6", "set twice"),
        ('demand = 5\n[columns]\nmonths = "6"', "Move it above"),
        ("", "Pass demand"),
    ],
)
def test_a_bad_setting_is_named(tmp_path, toml, message):
    saved(tmp_path, CLEAN, "suppliers.csv")
    saved(tmp_path, toml, "case.toml")
    with pytest.raises(InputError) as caught:
        read_case(tmp_path)
    assert len(caught.value.problems) == 1
    assert message in str(caught.value)


def test_each_limit_is_enforced(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 500 MB"):
        read_case(tmp_path / "huge.csv", demand=1)
    with pytest.raises(InputError, match="limit of 5,000,000 rows"):
        case_in(tmp_path, "a\n" * (MAX_ROWS + 1))
    packed = io.BytesIO()
    with (
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("a", "w") as part,
    ):
        for _ in range(MAX_WORKBOOK_BYTES // 10**6 + 1):
            part.write(bytes(10**6))
    with pytest.raises(InputError, match="MB unpacked"):
        case_in(tmp_path, packed.getvalue())
    check_in_memory(250, 10, 100_000)
    with pytest.raises(InputError, match="at most 100,000 scenarios"):
        check_in_memory(250, 10, 100_001)


PIECES = [
    *(b",", b";", b"\t", b"\n", b"\r", b'"', b"\x00", b"\xff\xfe", b"\xe4", b"\xef\xbb\xbf", b"%", b"$",),
    *(b"Total", b"N/A", b"1e400", b"0", b"1.000", b"9" * 400, b"sep=;\n", b" per 0 days", b" (hours)",),
    *(b"-", b"(", b"=", b"mttf,", b"sd,"),
    *(b"stage,", b"quantity,", b"assembly", "\u0663\u00b2".encode(), b"1e-320", b"[", b"\n\n", b",,,"),
]  # fmt: skip
SEEDS = {
    "suppliers.csv": CLEAN,
    "hazards.csv": "component,supplier,category,return period years,mean_days\nFrame,Acme,Fire,10,20\n",
    "discounts.csv": "component,supplier,min_order,unit_cost\nFrame,Acme,40,16000\n,,80,15000\n",
    "case.toml": 'demand = 100\nmonths = 1\naccounting = "balanced"\nmax_suppliers = 2\n[min_suppliers]\nFrame = 2\n'
    '[columns]\nsupplier = "supplier"\n',
    "plan.csv": "component,supplier,share,base_stock\nFrame,Acme,1,5\nMotor,Delta,1,0\nFinal Assembly,East,1,0\n",
    "sample.csv": "scenario,month,component,supplier,capacity\n1,1,Frame,Acme,5\n1,1,Frame,Müller,5\n"
    "1,1,Motor,Delta,5\n1,1,Final Assembly,East,5.5\n",
}


def mutated(data, rng):
    for _ in range(rng.choice([1, 1, 2, 3, 8])):
        at = rng.randrange(len(data) + 1)
        data = data[:at] + rng.choice([b"", *PIECES]) + data[at + rng.choice([0, 0, 1, 3, 20]) :]
    return data


@pytest.mark.filterwarnings("ignore::sourceplan.data.errors.InputWarning")
@pytest.mark.parametrize("name", SEEDS)
def test_a_damaged_file_gives_a_result_or_an_input_error(tmp_path, name, rounds=150):
    for each, content in SEEDS.items():
        saved(tmp_path, content, each)
    case, rng, read = read_case(tmp_path), random.Random(0), 0
    reader = {"plan.csv": read_plan, "sample.csv": read_scenarios}.get(name, lambda *_: read_case(tmp_path))
    for _ in range(rounds):
        with suppress(InputError):
            reader(saved(tmp_path, mutated(SEEDS[name].encode(), rng), name), case)
            read += 1
    assert 0 < read < rounds


@pytest.mark.parametrize("name", ["suppliers.csv", "hazards.csv"])
def test_damaged_contracts_give_a_case_or_an_input_error(tmp_path, name, rounds=60):
    copy_example("contracts", tmp_path)
    whole, rng, read = (tmp_path / name).read_bytes(), random.Random(0), 0
    for _ in range(rounds):
        saved(tmp_path, mutated(whole, rng), name)
        with suppress(InputError):
            read += len(read_case(tmp_path).suppliers) > 0
    assert 0 < read < rounds


def test_a_damaged_workbook_gives_a_case_or_an_input_error(tmp_path, rounds=100):
    rows = [line.split(",") for line in CLEAN.splitlines()]
    whole = workbook_bytes(
        lambda book: book.active.merge_cells("A2:A3"), suppliers=rows, case=[("months", 3)]
    )
    source, rng, read = zipfile.ZipFile(io.BytesIO(whole)), random.Random(0), 0
    for _ in range(rounds):
        victim, buffer = (
            rng.choice([name for name in source.namelist() if name.startswith("xl/")]),
            io.BytesIO(),
        )
        with zipfile.ZipFile(buffer, "w") as archive:
            for name in source.namelist():
                archive.writestr(
                    name, mutated(source.read(name), rng) if name == victim else source.read(name)
                )
        with suppress(InputError):
            read += len(case_in(tmp_path, buffer.getvalue()).suppliers) > 0
    assert 0 < read < rounds


@settings(derandomize=True, max_examples=150, deadline=None)
@given(st.binary(max_size=200) | st.lists(st.sampled_from(PIECES), max_size=30).map(b"".join))
def test_noise_is_refused(tmp_path_factory, data):
    with pytest.raises(InputError):
        case_in(tmp_path_factory.getbasetemp(), data)


@pytest.mark.parametrize("source", ["thesis2", "", "x" * 5000, "a\0b", 42])
def test_a_source_that_is_no_case_is_refused(source):
    with pytest.raises(InputError):
        read_case(source)
    with pytest.raises(InputError, match="no bundled case"):
        example(source)
