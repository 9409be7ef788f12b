import csv
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path
from random import Random

import pytest

from qnumdist import Algorithm, Rule, compare, load_results
from qnumdist.algorithms.baselines import PrimalLink, PrimalRoute
from qnumdist.algorithms.builtin import ALGORITHMS
from qnumdist.algorithms.builtin_rules import RULES
from qnumdist.formats.results.latex_table import to_latex
from qnumdist.formats.results.rank import Rank
from qnumdist.formats.results.ranking import ranking_tables
from qnumdist.formats.results.study_folder import shown_tables

needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")


def test_every_table_states_its_tolerance_cost_and_faults(cli):
    flags = ["--rule", "scaled,momentum", "--step", 0.5, "--param", "inertia=0.1,0.4", "--seeds", 2]
    flags += ["--tol", 0.001, "--loss", 0.1, "--delay-ms", 5, "--by", "numbers", "--set", "weight=2"]
    shown = cli("compare", "line:2", "line:3", *flags, "--jobs", 1).out
    options = {"tol": 1e-3, "loss": 0.1, "delay_ms": 5, "by": "numbers", "settings": {"weight": 2}, "jobs": 1}
    results = compare(["line:2", "line:3"], "out", rules=["scaled", "momentum"], steps=0.5, **options)
    files = [Path("out", name + suffix) for name in ("ranking", "best_steps") for suffix in (".md", ".tex")]
    for text in (shown, *(path.read_text("utf-8") for path in files)):
        for words in (
            "gap of 0.001",
            "numbers sent",
            "delay 5 ms and loss 0.1",
            "weight set to 2",
            "inertia",
        ):
            assert words in text
    assert re.search("tuned for each scenario +one setting for all", shown)
    with open("out/ranking.csv", encoding="utf-8") as file:
        (row,) = (row for row in csv.DictReader(file) if row["rule"] == "momentum")
    assert (row["by"], row["tol"], row["faults"]) == ("numbers", "0.001", "delay 5 ms and loss 0.1")
    assert (row["common_param.inertia"], row["settings_tried"]) == ("0.5", "1")
    each = shown_tables(load_results("out"), {"line:2": "short", "dual (scaled)": "ours"})[1]
    (best,) = (rank for rank in results.best_steps if (rank.scenario, rank.rule) == ("line:2", "scaled"))
    assert (each.rows[0][0], each.rows[0][each.groups.index("ours")]) == ("short", f"{best.numbers:,}")


@pytest.mark.parametrize("scenarios", [["line:2"], ["line:2", "line:3"]], ids=len)
def test_a_failure_is_one_word_and_a_method_may_be_named_scenario(scenarios):
    methods = [Algorithm("scenario", PrimalLink, PrimalRoute), "dual"]
    broken = Rule("broken", lambda link, step: link.missing)
    results = compare(scenarios, "out", algorithms=methods, rules=broken, steps=0.3, jobs=1)
    for path in [*Path("out").glob("*.tex"), *Path("out").glob("*.md")]:
        assert ("crashed" in (text := path.read_text("utf-8")), "missing" in text) == (True, False)
    assert "missing" in Path("out/ranking.csv").read_text()
    ranking, *each = shown_tables(results)
    assert [row[0] for row in ranking.rows] == ["scenario", "dual (broken)"]
    for table in each:
        assert [row[:2] for row in table.rows] == [
            [rank.scenario, str(rank.rounds)] for rank in results.best_steps if rank.solved
        ]


def made_up(names, scenarios, by="messages"):
    """The tables of 13 methods over seeds, with large costs, parameters and failures."""
    random = Random(0)

    def row(place, name, scenario):
        rank = Rank(name, "none", False, scenario=scenario, cases=10, rank=place + 1, settings_tried=144)
        rank = replace(rank, common_rank=place + 1, common_solved=0)
        if place == 12:
            return replace(rank, note="refused: it cannot honour capacity")
        cost, step = random.randrange(10**5, 10**7), 2.2e-5 if place in (1, 2) else 0.47
        values = {"inertia": 0.35, "restart_threshold": 1e-5} if place % 4 == 0 else {}
        figures = {"slowdown": 12.34, "slowdown_low": 11.11, "slowdown_high": 23.45 if place else None}
        rank = replace(rank, **figures, **{f"common_{key}": each for key, each in figures.items()})
        rank = replace(rank, rounds=123.5, messages=cost, numbers=2 * cost, cost_low=cost, cost_high=2 * cost)
        rank = replace(rank, best_step=step, least_step=step / 10, greatest_step=step * 10, common_step=step)
        return replace(rank, converged=True, solved=10, parameters=values, common_parameters=values)

    rows = [row(place, name, scenario) for scenario in scenarios for place, name in enumerate(names)]
    conditions = "to a mean gap of 1e-06 within 500 rounds, with delay 50 ms and loss 0.2"
    return ranking_tables(rows[:13], rows, by, conditions)


@pytest.mark.slow
@needs_latex
@pytest.mark.parametrize(
    ("columns", "floats"), [("onecolumn", ["table"]), ("twocolumn,a4paper", ["table", "table*"])]
)
def test_latex_fits_the_page_with_13_methods_long_names_and_parameters(columns, floats):
    usual = [f"dual ({name})" for name in RULES] + [f"{name}-2" for name in ALGORITHMS]
    names = [*usual[:11], "MW" * 25, "東京の方法"]
    long = [f"proximal_heavy_ball_with_restarts_{place}" for place in range(13)]
    tables = [
        *made_up(usual[:13], [f"parking-lot:{size} plain" for size in range(8)], "rounds"),
        *made_up(names, ["surfnet", "line:3"]),
        *made_up(names, ["x" * 90]),
        *made_up(long, ["surfnet", "grid:4,routes=30,seed=1"]),
        *made_up(long, ["surfnet"]),
    ]
    body = ""
    for place, table in enumerate(tables):
        Path(f"{place}.tex").write_text(to_latex(*table[1:]), "utf-8")
        for kind in floats:
            body += rf"\begin{{{kind}}}[p]\centering\input{{{place}}}\caption{{{place}}}\end{{{kind}}}" + "\n"
    # A4 has the narrower columns, and letter paper the shorter page.
    preamble = rf"\documentclass[{columns}]{{article}}\usepackage{{booktabs}}\textheight=550pt"
    Path("paper.tex").write_text(rf"{preamble} \begin{{document}}{body}\end{{document}}")
    log = subprocess.run(["pdflatex", "-halt-on-error", "paper"], check=True, capture_output=True).stdout
    assert re.findall(rb".*(?:Overfull|Underfull \\hbox|too large).*", log) == []
