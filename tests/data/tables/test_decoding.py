"""Text in the encodings that Excel and ERPs save it in."""

import pytest

from sourceplan.data.errors import InputError
from sourceplan.data.files.case import load_case
from support.tables import CLEAN, case_in, saved

UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"]
WESTERN = [
    "Müller",
    "Société Générale",
    "Peña y Muñoz",
    "São João",
    "Søren Kjær",
    "Größe Weiß",
    "L\u2019Étoile",
]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [*((name, "cp1252") for name in WESTERN), *(("Łódź 株式会社", encoding) for encoding in UNICODE)],
)
def test_unicode_and_western_text_need_no_option_and_get_no_warning(tmp_path, name, encoding):
    case = case_in(tmp_path, CLEAN.replace("Müller", name).encode(encoding))
    assert (case.suppliers[0].supplier, case.warnings) == (name, ())


@pytest.mark.parametrize("price", ["1200 €", "£1200", "1\u00a0200"])
def test_a_lone_sign_is_western(tmp_path, price):
    content = f"component;supplier;capacity_mean;unit_cost\nA;S;5;{price}\n"
    assert case_in(tmp_path, content.encode("cp1252")).suppliers[0].unit_cost == 1200


@pytest.mark.parametrize(("encoding", "named"), [("utf-8", "UTF-8"), ("cp1252", "Windows-1252")])
def test_the_encoding_is_told_from_the_whole_file_and_named(tmp_path, encoding, named):
    remarks = ("# " + "remark " * 2000 + "\n") * 20
    content = CLEAN.replace("Müller", "Bolt") + remarks + "Final Assembly,Müller,1500,46,0,,,1,500000\n"
    path = saved(tmp_path, content, encoding=encoding)
    loaded = load_case(path, {"demand": 100})
    assert (loaded.case.suppliers[-1].supplier, loaded.readings[0].notes[0]) == ("Müller", named)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Завод Уралмаш", "cp1251"),
        ("株式会社スズキ", "cp932"),
        ("深圳电子有限公司", "gbk"),
        ("현대모비스", "cp949"),
    ],
)
def test_another_script_is_read_with_a_warning(tmp_path, name, encoding):
    case = case_in(tmp_path, CLEAN.replace("Müller", name).encode(encoding))
    assert (case.suppliers[0].supplier, [w.code for w in case.warnings]) == (name, ["guessed-encoding"])


@pytest.mark.parametrize(
    ("name", "encoding"), [("Łódź Części", "cp1250"), ("Müller", "mac-roman"), ("Завод", "cp1251")]
)
def test_the_option_overrules_the_detector_but_not_a_mark(tmp_path, name, encoding):
    for written in (encoding, "utf-8-sig"):
        case = case_in(tmp_path, CLEAN.replace("Müller", name).encode(written), encoding=encoding)
        assert (case.suppliers[0].supplier, case.warnings) == (name, ())


@pytest.mark.parametrize(
    ("content", "encoding", "message"),
    [
        (b"%PDF-1.4\n", None, "is not text. Save it as .xlsx"),
        (CLEAN.encode("cp1252"), "utf-8", "row 2: is not valid utf-8"),
        (CLEAN.encode(), "klingon", "'klingon' is not known"),
    ],
)
def test_what_cannot_be_decoded_is_refused(tmp_path, content, encoding, message):
    with pytest.raises(InputError, match=message):
        case_in(tmp_path, content, encoding=encoding)
