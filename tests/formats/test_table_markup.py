import shutil
import subprocess
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

from qnumdist.formats.results.latex_table import to_latex
from qnumdist.formats.results.table_markup import to_markdown

NAMES = [
    r"\input{nowhere}",
    "[1] 50% & $x^2$ #1",
    "*star* _a_ my_rule ~~b~~",
    "a|b <b>c</b> &amp;",
    "[link](to) ![picture](to) `code`",
    'a--b "c"',
    "Zürich Łódź Dąbrowa β=1",
    "東京",
]


def test_markdown_gives_every_name_back_as_plain_text():
    tokens = MarkdownIt("js-default", {"html": True}).parse(
        to_markdown(["name"], [[name] for name in [*NAMES, "two\nlines"]])
    )
    cells = [token.children for token in tokens if token.type == "inline"]
    assert {part.type for cell in cells for part in cell} == {"text"}
    assert ["".join(part.content for part in cell) for cell in cells] == ["name", *NAMES, "two lines"]


def test_figures_are_set_right_and_words_left():
    rows = [["adam", 12000, 1.5e-7, "0.1 to 2", True], ["mine", None, -0.25, "3 [2, 4]", False]]
    header = ["method", "rounds", "gap", "range", "converged"]
    assert to_markdown(header, rows).splitlines()[1:3] == [
        "| ------ | -----: | ------: | -------: | --------- |",
        "| adam   | 12,000 | 1.5e-07 | 0.1 to 2 | yes       |",
    ]
    assert "{lrr}" in to_latex(["method", "rounds", "range"], [["1", 7, "5 to failed"], ["2", "failed", ""]])
    table = to_latex(header, rows)
    assert all(part in table for part in ("{lrrrl}", r"$1.5 \times 10^{-7}$", "$-$0.25"))


@pytest.mark.skipif(not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs LaTeX")
def test_latex_compiles_and_prints_the_names():
    latin = "".join(map(chr, range(0xA1, 0x180)))
    names = [*NAMES, *(latin[start : start + 8] for start in range(0, len(latin), 8))]
    Path("table.tex").write_text(to_latex(["name_1", "gap"], [[name, 1e-6] for name in names]), "utf-8")
    Path("paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{table}\end{document}"
    )
    subprocess.run(["pdflatex", "-halt-on-error", "paper"], check=True, capture_output=True)
    text = subprocess.run(["pdftotext", "paper.pdf", "-"], check=True, capture_output=True).stdout.decode()
    for part in (r"\input{nowhere}", "[1] 50% & $x", "*star*", "a|b <b>c</b> &amp;", "a--b", "U+6771"):
        assert part in text
