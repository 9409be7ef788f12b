"""A workbook's cell gives its stored number, or is refused where that could mean something else."""

import datetime
import io
import zipfile

import openpyxl
import pytest
from topologies import TWO_LINKS, read, workbook

from qnumdist import InputError

TABLE = [["from", "to", "length"], *TWO_LINKS]


def changed(content, change):
    book = openpyxl.load_workbook(io.BytesIO(content))
    change(book)
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize(
    ("shown", "km"),
    [
        *(
            (shown, 20)
            for shown in ("#,##0.00", "0.00E+00", "# ?/?", "@", "0.00_ ;[Red]\\-0.00\\ ", '0 "km"')
        ),
        ('_(* #,##0.00_);_(* \\(#,##0.00\\);_(* "-"??_);_(@_)', 20),
        *((shown, 0.02) for shown in ("0\\ \\m", '0" m";-0" m"', '[Blue]#,##0.0\\ "metres"_)')),
    ],
)
def test_formats_that_are_plainly_understood(shown, km):
    assert read("a.xlsx", workbook({"C2": shown}, S=TABLE)).links[0] == ("A", "B", km)


@pytest.mark.parametrize(
    "shown",
    ["0.0,", '0.0," km"', '[>=1000]0.0," km";0" m"', '"L="0', '0"00"', '0"M"', '0" furlongs"', "d-mmm"],
)
def test_other_formats_are_refused_by_cell(shown):
    for rows in (TABLE, [["A", "C", 9], *TWO_LINKS], [["", "A", "B"], ["A", 0, 20], ["B", 20, 0]]):
        with pytest.raises(InputError, match=r"cell C2 .*format General"):
            read("a.xlsx", workbook({"C2": shown}, S=rows))


def test_a_number_stored_as_text_is_not_read_past_its_format():
    rows = [["from", "to", "length"], ["A", "B", "120"]]
    assert read("a.xlsx", workbook({"B2": '0" m"', "C2": "0.00"}, S=rows)).links == [("A", "B", 120)]
    with pytest.raises(InputError, match="cell C2 has the format"):
        read("a.xlsx", workbook({"C2": '0" m"'}, S=rows))


@pytest.mark.parametrize("shown", ['"Node "0', '0" m"', "0%"])
@pytest.mark.parametrize(
    ("rows", "cells"),
    [
        ([["from", "to", "km", "id"], [1, 2, 20, 1], [2, 3, 30, 2]], "A2 A3 B2 B3 D2 D3"),
        ([[1, 2, 20], [2, 3, 30]], "A1 A2 B1 B2"),
        ([["", 1, 2, 3], [1, 0, 20, 0], [2, 20, 0, 30], [3, 0, 30, 0]], "B1 C1 D1 A2 A3 A4"),
    ],
)
def test_a_format_changes_no_name_or_id(rows, cells, shown):
    imported = read("a.xlsx", workbook(dict.fromkeys(cells.split(), shown), S=rows))
    assert (imported.links, imported.of_links("id")) == ([("1", "2", 20), ("2", "3", 30)], ["1", "2"])


def test_a_matrix_may_show_its_unit():
    content = workbook(
        dict.fromkeys(["B2", "C2", "D2", "D3"], '0" m"'),
        S=[["", *"ABC"], ["A", 0, 20, 0], ["B", 0, 0, 30], ["C", 0, 0, 0]],
    )
    assert read("a.xlsx", content).links == [("A", "B", 0.02), ("B", "C", 0.03)]


@pytest.mark.parametrize("cell", ["#DIV/0!", "=1+1", datetime.date(2026, 1, 3)])
@pytest.mark.parametrize("column", "ABCD")
def test_an_unclear_cell_is_refused_only_where_it_is_used(column, cell):
    rows = [["id", "from", "to", "km", "remark"], ["x", "A", "B", 20, cell], ["y", "B", "C", 30]]
    assert read("a.xlsx", workbook(S=rows)).links == TWO_LINKS
    rows[2]["ABCD".index(column)] = cell
    with pytest.raises(InputError, match=f"cell {column}3"):
        read("a.xlsx", workbook(S=rows))


def with_results(content, result, stale):
    """As a program saves it that stores a result for each formula."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file, "w") as new:
        for name in old.namelist():
            text = old.read(name).decode().replace("<v />", "<v/>").replace("<v></v>", "<v/>")
            text = text if stale else text.replace('fullCalcOnLoad="1"', "")
            new.writestr(name, text.replace("<v/>", f"<v>{result}</v>"))
    return file.getvalue()


def test_a_calculated_formula_counts():
    content = workbook(S=[["from", "to", "km"], ["A", "B", "=2*10"]])
    assert read("a.xlsx", with_results(content, 20, True)).links == [("A", "B", 20)]
    assert read("a.xlsx", with_results(content, 0, False)).links == [("A", "B", 0)]
    with pytest.raises(InputError, match="never calculated"):
        read("a.xlsx", with_results(content, 0, True))


def test_merged_cells_matter_only_among_the_values():
    content = workbook(S=[["Our fibres"], ["from", "to", "km", "duct"], ["A", "B", 20, "x"], ["B", "C", 30]])
    for span in ("A1:D1", "D3:D4"):
        content = changed(content, lambda book, span=span: book["S"].merge_cells(span))
    assert read("a.xlsx", content).links == TWO_LINKS
    for span in ("A3:A4", "C3:C4", "B4:C4"):
        with pytest.raises(InputError, match=f"cells {span} are merged"):
            read(
                "a.xlsx",
                changed(content, lambda book, span=span: book["S"].merge_cells(span)),
                default_length_km=1,
            )


def test_a_hidden_sheet_is_the_last_resort():
    def hiding_links(rows):
        content = workbook(Shown=rows, Links=[["from", "to", "km"], ["A", "B", 99]])
        return changed(content, lambda book: setattr(book["Links"], "sheet_state", "hidden"))

    assert read("a.xlsx", hiding_links(TWO_LINKS)).links == TWO_LINKS
    with pytest.raises(InputError, match=r"sheet 'Shown'.*--column"):
        read("a.xlsx", hiding_links([["Cable", "Here", "There", "km"], ["x", "A", "B", 20]]))
    assert "though it is hidden" in read("a.xlsx", hiding_links([["Made in", 2026]])).warnings


def test_a_sheet_of_nodes_is_accounted_for():
    nodes = [["Sites"], ["name", "capacity", "owner"], ["A", 2, "x"], [None, 7], ["b", 3]]
    imported = read("a.xlsx", workbook(Links=TABLE, Nodes=nodes))
    assert [(node.id, node.capacity) for node in imported.scenario.nodes] == [("A", 2)]
    assert all(words in imported.warnings for words in ("line 4 has values but names no node", "'B' and 'b'"))
    with pytest.raises(InputError, match="sheet 'Nodes': line 1 looks like data"):
        read("a.xlsx", workbook(Links=TABLE, Nodes=[["C", 9], *nodes[1:3]]))
