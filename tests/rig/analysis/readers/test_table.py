import numpy as np
import openpyxl
import pytest

from rig.analysis.readers.table import read_table
from vibrig_base.errors import NotFound, Refused
from vibrig_base.text import read_text

CLEAN = "force_n,voltage_v\n0,-0.5\n10.5,1.25\n20,2.5\n"


def table_of(tmp_path, content, **options):
    path = tmp_path / "table.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(path, **options)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",\r\n\r\n") + ",,\n",
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "  ").replace(".", ","),
        CLEAN.replace(",", " "),
        CLEAN.replace(",", ", ").upper(),
        CLEAN.replace("-", "\N{MINUS SIGN}"),
        "sep=|\n" + CLEAN.replace(",", "|"),
        "Load cell 3, May 2024\n\nOperator,AB\nGain,100\n" + CLEAN + "End of table\n",
        "# " + CLEAN,
        CLEAN + "Total,3.25\n",
        CLEAN.replace("_v\n", "_v\n-,\n"),
        'force_n,note,voltage_v\n0,"two\nlines",-0.5\n10.5,6" up,1.25\n20,,2.5\n',
        ("Prüfung für Jürgen\n" + CLEAN).encode().replace(b"ung", b"\xeb"),
        '"Force (N)","Voltage [V]"\n"0","-0,5"\n"10,5","1,25"\n"20","2,5"\n',
        "Force,Voltage\nkN,mV\n0,-500\n0.0105,1250\n0.02,2500\n",
        "Force (N) Voltage (V)\n0 -0.5\n10.5 1.25\n20 2.5\n",
        "who,side,voltage_v,force_n,note\na,left,-0.5,0,\nb,left,1.25,10.5,ok\nc,left,2.5,20,\n",
        'force_n,voltage_mv\n0,-500.0\n10.5,"1,250.0"\n20,"2,500.0"\n',
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, content):
    table = table_of(tmp_path, content)
    assert table.column("force_n") == pytest.approx([0, 10.5, 20])
    assert table.column("voltage_v") == pytest.approx([-0.5, 1.25, 2.5])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("10.5", "ten"), "line 3.*'ten' is not a number"),
        (CLEAN.replace("\n0,", "\nzero,"), "line 2.*'zero'"),
        (CLEAN.replace("10.5", ""), "line 3.*has no number"),
        (CLEAN.replace("10.5", "#DIV/0!"), "line 3.*has no number"),
        (CLEAN.replace(".", ","), "line 2: 3 cells"),
        (CLEAN.replace("force_n", "Force (V)"), "must be in N"),
        (CLEAN.replace("force_n", "Force (stone)"), "must be in N"),
        (CLEAN.replace("force_n", "mass"), "no column 'force_n'. It has 'mass', 'voltage_v'"),
        (CLEAN.replace("voltage_v", "force_n"), "more than one column"),
        ("force_n\tv\n1,250\t1\n2,500\t2\n", "thousands separator"),
        ("force_n;v\n950;1\n1.250;2\n", "thousands separator"),
        ("v,force_n\n1,(5.5)\n2,(6.5)\n", "line 2.*not a number"),
        ("12,5\n13,5\n", "two columns or one number"),
        ("force_n,voltage_v\n", "no rows of plain numbers"),
        ("", "empty"),
        (bytes(range(256)), "not text"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_cause(tmp_path, content, message):
    with pytest.raises(Refused, match=message):
        table_of(tmp_path, content).column("force_n")


def test_columns_are_found_by_number_and_may_have_gaps(tmp_path):
    table = table_of(tmp_path, "1.5\t2\n\t3\n4\t5\n")
    assert table.names == ["column 1", "column 2"]
    np.testing.assert_equal(table.column("1", gaps=True), [1.5, np.nan, 4])


def test_one_column_may_have_decimal_commas(tmp_path):
    assert list(table_of(tmp_path, "emg\n1,5\n2\n-3,25\n").column("emg")) == [1.5, 2, -3.25]


def test_a_workbook_needs_a_sheet_only_if_several_hold_numbers(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    book.active.append(["Read me"])
    for name in ("first", "second"):
        sheet = book.create_sheet(name)
        for row in (["Title"], [], ["Gain (N/V)", "x"], [1.5, 1], ["2.5", 2]):
            sheet.append(row)
        book.save(path)
        if name == "first":
            assert list(read_table(path).column("gain_n_per_v")) == [1.5, 2.5]
    with pytest.raises(Refused, match="`sheet`"):
        read_table(path)
    assert len(read_table(path, sheet="SECOND")) == 2


def test_a_guessed_code_page_is_reported(tmp_path):
    path, warnings = tmp_path / "note.txt", []
    path.write_bytes("Čas".encode("cp1250"))
    read_text(path, warn=warnings.append)
    assert "cp1252" in warnings[0]
    assert read_text(path, "cp1250") == "Čas"


def test_missing_and_oversized_files_are_refused(tmp_path):
    with pytest.raises(NotFound):
        read_text(tmp_path / "absent")
    (tmp_path / "big").write_text("x" * 11)
    with pytest.raises(Refused, match="limit"):
        read_text(tmp_path / "big", max_bytes=10)


def test_a_name_of_endless_length_is_cut(tmp_path):
    table = table_of(tmp_path, CLEAN.replace("force_n", "force" + "_" * 60_000))
    assert [len(name) for name in table.names] == [256, 9]


def test_initials_close_a_table_only_after_a_mean(tmp_path):
    subjects = "who,mf\nAB,80\nCD,70\nSD,60\n"
    assert list(table_of(tmp_path, subjects).column("mf")) == [80, 70, 60]
    assert list(table_of(tmp_path, subjects + "Mean,70\nSD,10\n").column("mf")) == [80, 70, 60]
