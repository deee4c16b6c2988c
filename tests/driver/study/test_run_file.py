import pytest

from idea_fast._study.report import Run
from idea_fast._study.runs import RunFile

HEADER, ROW = ",".join(Run._fields), "dtlz2,5,paper,1,0.25,0.75,exact,1.5"
FIRST = Run("dtlz2", 5, "paper", 1, 0.25, 0.75, "exact", 1.5)
SECOND = Run("wfg4", 8, "plus", 2, 1.234, 1e-7, "approximate", 2.125)


def european(text):
    return text.replace(",", ";").replace(".", ",")


SAVED = {
    "mark": f"{HEADER}\r\n{ROW}\r\n\r\n".encode("utf-8-sig"),
    "tabs": f"{HEADER}\n{ROW}".replace(",", "\t").encode(),
    "spaces": f"{HEADER}\n{ROW}\n,,,\n".replace(",", "; ").encode(),
    "old Mac": f"{HEADER}\r{ROW}\r".encode(),
    "reordered": "\n".join(",".join(line.split(",")[::-1]) for line in (HEADER, ROW)).encode(),
    "notes": f'note,{HEADER},\n"caf\xe9, =1+1\n""b""",{ROW},x\nlater,,,\n'.encode("cp1252"),
    "capitals": f"{HEADER.replace('_', ' ')}\n{ROW}\n".upper().encode(),
    "trailing": f"{HEADER}\n{ROW},\n".encode(),
    "title": f"My runs; March\n\n{HEADER}\n{ROW}\n".encode(),
    "floats": f"{HEADER}\ndtlz2,5.0,paper,1.000,2.5E-01,.75,exact,1.50\n".encode(),
    "decimal commas": ("sep=;\n" + european(f"{HEADER}\n{ROW}\n")).encode(),
    "quoted commas": f'{HEADER}\ndtlz2,5,paper,1,"0,25","0,75",exact,"1,5"\n'.encode(),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_what_a_spreadsheet_saved_is_read_and_added_to_with_nothing_lost(tmp_path, content):
    (path := tmp_path / "runs.csv").write_bytes(content)
    file = RunFile(path)
    assert (list(file.runs.values()), path.read_bytes()) == ([FIRST], content)
    file.add(SECOND)
    assert repr(list(RunFile(path).runs.values())) == repr([FIRST, SECOND])
    assert path.read_bytes().startswith(content)


def test_a_run_is_added_in_the_files_own_form(tmp_path):
    (path := tmp_path / "runs.csv").write_bytes(european(f"note,{HEADER}\r\nok,{ROW}").encode())
    RunFile(path).add(SECOND)
    assert path.read_bytes().endswith(b"1,5\r\n;wfg4;8;plus;2;1,234;1e-07;approximate;2,125\r\n")


@pytest.mark.parametrize("length", range(1, len(ROW) - 2))
def test_a_torn_last_line_is_dropped(tmp_path, length):
    (path := tmp_path / "runs.csv").write_text(f"{HEADER}\n{ROW[:length]}")
    RunFile(path).add(FIRST)
    assert path.read_text() == f"{HEADER}\n{ROW}\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"{HEADER}\n{ROW.replace('dtlz2', 'Total')}\n", "line 2, .*no problem 'Total'"),
        (f"{HEADER}\n{ROW}\nTotal,5", "line 3, .*no problem 'Total'"),
        ("x,y\n1,2\n", "no column 'problem'"),
        (f"{HEADER.replace('igd', 'gd')}\n{ROW}\n", "no column 'igd'"),
        (f"{HEADER},HV\n{ROW},1\n", "two columns named hv"),
        (f"{HEADER}\ndtlz2,5\n{ROW}\n", "line 2, is no run: it has no variant"),
        (f"{HEADER}\n{ROW.replace('0.25', 'nan')}\n", "line 2, is no run: .*finite"),
        (f"{HEADER}\n{ROW.replace('.', ',')}\n", "11 fields, and the header 8"),
        ("\0".join(HEADER), "save it as CSV in UTF-8"),
        (f"{HEADER}\n{ROW.replace(',5,', ',5.5,')}\n", "n_obj must be a whole number"),
        (f'{HEADER}\ndtlz2,5,paper,"1,000",2,7,exact,1\n', "'1,000' is ambiguous"),
    ],
)
def test_a_file_that_cannot_be_read_is_left_alone(tmp_path, content, message):
    (path := tmp_path / "runs.csv").write_text(content)
    with pytest.raises(ValueError, match=message):
        RunFile(path)
    assert path.read_text() == content
