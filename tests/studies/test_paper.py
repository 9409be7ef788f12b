"""From a user's method to a page of a paper, with nothing repaired by hand."""

import csv
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from qnumdist.algorithms.builtin import ALGORITHMS

PLUGIN = """
import qnumdist

class Link:
    def __init__(self, rate_constant, step, inertia):
        self.rate_constant, self.step, self.inertia = rate_constant, step, inertia
        self.price, self.move = None, 1.0

    def update(self, ports, mail):
        bids, fidelity_prices = mail
        revenue, weight = ports.total(bids), ports.total(fidelity_prices)
        target = (revenue + weight) / self.rate_constant
        if self.price is None:
            self.price = target
        self.move = (target / self.price) ** self.step * self.move**self.inertia
        self.price = self.price * self.move
        return ports.to_all(self.price), fidelity_prices * ports.to_all(revenue / weight)

class Route:
    def __init__(self, demand, step, damping):
        self.demand, self.damping, self.rate, self.fidelity_price = demand, damping, None, 10 * demand.weight

    def opening(self, hops):
        return self.demand.weight / hops, self.fidelity_price

    def update(self, ports, mail):
        prices, quotes = mail
        self.rate = self.demand.weight / ports.total(prices)
        best = ports.best_response(self.demand, quotes, self.fidelity_price)
        self.fidelity_price = best + self.damping * (self.fidelity_price - best)
        return prices * ports.to_all(self.rate), ports.to_all(self.fidelity_price)

mine = qnumdist.Algorithm("damped_heavy_ball", Link, Route, parameters={"inertia": 0.0, "damping": 0.0})
"""
COMMAND = """compare surfnet line:4 --plugin mine.py --param inertia=0,0.3 --param damping=0,0.5 --step 0.3,1
--loss 0.1 --seeds 3 --tol 1e-4 --max-rounds 60 --jobs 1""".split()  # noqa: SIM905
# Its columns are 3.4 inches wide, so the figures go in at their own size.
ARTICLE = r"""\documentclass[twocolumn]{article}\usepackage{booktabs,graphicx}
\setlength{\textwidth}{7in}\setlength{\columnsep}{0.19in}\setlength{\oddsidemargin}{-0.25in}
\begin{document}%s\end{document}"""


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_one_command_tunes_and_ranks_a_users_method_for_a_two_column_article(cli, monkeypatch):
    Path("mine.py").write_text(PLUGIN)
    first = cli(*COMMAND, "--out", "out")
    monkeypatch.setattr("qnumdist.cli.study_output.plot", lambda *folder, **options: None)
    again = cli(*COMMAND, "--out", "again")  # It makes every run again, but draws nothing.
    assert (first.code, first.out) == (0, again.out)
    tables = [path for suffix in ("csv", "md", "tex") for path in Path("out").glob(f"*.{suffix}")]
    assert len(tables) == 9
    assert [path for path in tables if path.read_bytes() != Path("again", path.name).read_bytes()] == []
    with open("out/ranking.csv", encoding="utf-8") as file:
        rows = {row["algorithm"]: row for row in csv.DictReader(file)}
    mine = rows.pop("damped_heavy_ball")
    assert (rows.keys(), {row["settings_tried"] for row in rows.values()}) == (ALGORITHMS.keys(), {"2"})
    assert (mine["settings_tried"], mine["solved"], mine["faults"]) == ("8", "6", "loss 0.1")
    assert {mine["common_param.inertia"], mine["common_param.damping"]} <= {"0.0", "0.3", "0.5"}

    assert cli("plot", "out", "--format", "pdf", "--width-in", 3.4).code == 0
    figures = sorted(Path("out").glob("*.pdf"))
    assert Path("out/profile.pdf") in figures
    floats = [
        ("table*", r"\input{out/ranking}"),
        *(("figure", rf"\includegraphics{{{each.as_posix()}}}") for each in figures),
    ]
    floats += [("table", rf"\input{{out/{name}}}") for name in ("ranking", "best_steps")]
    body = "".join(
        rf"\begin{{{kind}}}[p]\centering{content}\caption{{A}}\end{{{kind}}}" + "\n"
        for kind, content in floats
    )
    Path("paper.tex").write_text(ARTICLE % body)
    log = subprocess.run(["pdflatex", "-halt-on-error", "paper"], check=True, capture_output=True).stdout
    assert re.findall(rb".*(?:Overfull|too large).*", log) == []
