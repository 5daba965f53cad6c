import csv
import io

import pytest

from rdviz.files.sweep_table import SweepTable

COLUMNS = ["tau_p", "status", "message"]
KEYS = [f"cell-{index:016x}" for index in range(3)]
ROW = {"tau_p": 0.95, "status": "diverged", "message": 'Try, say, a "smaller" τ'}


@pytest.fixture
def path(tmp_path):
    table = SweepTable(tmp_path / "sweep.csv", COLUMNS)
    for key in KEYS[:2]:
        table.append(key, ROW)
    return table.path


def rows_of(path, encoding="utf-8", separator=","):
    return list(csv.reader(io.StringIO(path.read_bytes().decode(encoding), newline=""), delimiter=separator))


def test_a_last_line_cut_anywhere_is_removed_and_redone(path):
    whole = path.read_bytes()
    start = whole.rindex(b"0.95")
    for size in range(start, len(whole) - 2):
        path.write_bytes(whole[:size])
        table = SweepTable(path, COLUMNS)
        assert table.finished == {KEYS[0]}
        table.append(KEYS[1], ROW)
        assert path.read_bytes() == whole


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1253"])
@pytest.mark.parametrize(("separator", "number"), [(",", "0.95"), (";", "0,95"), ("\t", "0,95")])
@pytest.mark.parametrize("ending", ["", "\r\n"])
def test_a_table_saved_by_a_spreadsheet_is_continued_in_its_dialect(path, encoding, separator, number, ending):
    rows = [["My sweep τ"], ["notes", "cell", "Status", "message", "tau_p"]]
    rows += [["two\nlines", key, "diverged", "τ", number] for key in KEYS[:2]] + [["total", "", "", "", "2"]]
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(rows)
    path.write_bytes((text.getvalue().removesuffix("\r\n") + ending).encode(encoding))
    table = SweepTable(path, COLUMNS)
    assert table.finished == set(KEYS[:2])
    table.append(KEYS[2], ROW | {"message": "a;b"})
    assert rows_of(path, encoding, separator) == [*rows, ["", KEYS[2], "diverged", "a;b", number]]


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"name,mark\nA,1", "not the CSV table"), (b"PK\x03\x04\xff", "not the CSV table"), (b"status,cell\n", "lacks")],
)
def test_another_file_is_left_alone(path, content, message):
    path.write_bytes(content)
    with pytest.raises(ValueError, match=message):
        SweepTable(path, COLUMNS)
    assert path.read_bytes() == content


@pytest.mark.parametrize(
    ("text", "written"),
    [("=1+1", "'=1+1"), ("-u^2", "'-u^2"), ("\t@A1", "'@A1"), ("\r\n+1", "'+1"), ("u;=1", "u;'=1"), ("u-1", "u-1")],
)
def test_text_cannot_become_a_formula(path, text, written):
    SweepTable(path, COLUMNS).append(KEYS[2], {"tau_p": -1.5, "status": "refused", "message": text})
    assert rows_of(path)[-1] == ["-1.5", "refused", written, KEYS[2]]


def test_a_new_table_tells_excel_that_it_is_utf_8(path):
    assert path.read_bytes().startswith(b"\xef\xbb\xbftau_p,")
    assert path.read_bytes().count(b"\xef\xbb\xbf") == 1


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1253"])
@pytest.mark.parametrize("title", [[], [["My sweep τ"]]])
def test_an_older_table_gains_later_columns_and_loses_nothing(path, encoding, title):
    old = [["tau_p", "Status", "message", "cell", "notes"], ["0,95", "diverged", "τ;", KEYS[0], "two\nlines"], ["sum"]]
    text = io.StringIO()
    csv.writer(text, delimiter=";").writerows(title + old)
    path.write_bytes(text.getvalue().encode(encoding))
    columns = ["tau_p", "sweeps", "status", "message", "warnings"]
    SweepTable(path, columns).append(KEYS[1], {"tau_p": 0.5, "status": "converged", "sweeps": 7, "warnings": "coarse"})
    assert SweepTable(path, columns).finished == set(KEYS[:2])
    assert rows_of(path, encoding, ";") == [
        *title,
        ["tau_p", "Status", "message", "sweeps", "warnings", "cell", "notes"],
        ["0,95", "diverged", "τ;", "", "", KEYS[0], "two\nlines"],
        ["sum"],
        ["0,5", "converged", "", "7", "coarse", KEYS[1], ""],
    ]
