import csv
import io
import random
from pathlib import Path

import pytest

import qnumdist
from qnumdist.formats.results.csv_columns import read_history, to_csv


@pytest.mark.parametrize("separator", ",;\t|: ")
def test_text_stays_text_under_any_usual_separator_and_reads_back(separator):
    draw = random.Random(0)
    names = {"".join(draw.choices("=+-@,;\t|: \n\"'a", k=draw.randint(1, 6))) + "1" for _ in range(3000)}
    names = [name for name in sorted(names) if separator != " " or not any(f"{s} " in name for s in "=+-@")]
    text = to_csv(["round", *names], [[0]] * (len(names) + 1))
    for quoting in (csv.QUOTE_MINIMAL, csv.QUOTE_NONE):
        cells = [
            cell
            for row in csv.reader(io.StringIO(text), delimiter=separator, quoting=quoting)
            for cell in row
        ]
        assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@"))]
    Path("rates.csv").write_text(text, newline="")
    assert list(read_history(Path("rates.csv"), 1)) == names


def test_ordinary_names_are_written_as_they_are():
    names = ["Amsterdam - Utrecht", "grid:5,routes=40", "it's", "a-b", "1e-06"]
    assert next(csv.reader([to_csv(names, [])])) == names


def test_a_route_named_like_a_formula_between_semicolons(cli, monkeypatch):
    monkeypatch.setattr("qnumdist.cli.study_output.plot", lambda *given, **more: None)
    scenario = qnumdist.Scenario([qnumdist.Link("a", length_km=10)], [qnumdist.Route("x;=1+1;", ["a"])])
    qnumdist.save(scenario, "names.toml")
    assert cli("sweep", "names.toml", "--optimum", "--out", "out", "--jobs", 1).code == 0
    assert "'=1+1" in Path("out/routes.csv").read_text().split(";")
