"""What Jupyter shows."""

from html.parser import HTMLParser

import pytest

import qnumdist
from qnumdist import Link, Route, Rule, Scenario

ODD = "<b>$x$ & y</b>"


class Shown(HTMLParser):
    def __init__(self, value):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(value._repr_html_())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)

    def handle_data(self, data):
        assert data == "$" or "$" not in data
        self.text += data


@pytest.mark.parametrize(
    "make",
    [
        lambda scenario: scenario,
        qnumdist.solve,
        qnumdist.simulate,
        lambda scenario: qnumdist.sweep({"scenario": scenario, "step": [0.5, 1]}, jobs=1),
        lambda scenario: qnumdist.sweep({"scenario": scenario, "algorithm": "optimum"}, jobs=1),
        lambda scenario: qnumdist.stability(scenario, [1], loss=0.1),
        lambda scenario: qnumdist.play_pairs(qnumdist.solve(scenario), 10),
    ],
)
def test_names_stay_text_and_long_ones_are_cut(make):
    routes = [Route(ODD, [ODD]), Route("long" * 500, [ODD])]
    shown = Shown(make(Scenario([Link(ODD, 50.0)], routes, name=ODD)))
    assert ODD in shown.text
    assert "long" * 11 not in shown.text
    assert set(shown.tags) == {"div", "p", "span", "table", "thead", "tbody", "tr", "th", "td"}


def test_a_large_result_shows_its_first_rows_and_counts_the_rest():
    best = qnumdist.solve(qnumdist.load("grid:3,routes=1500"))
    shown = Shown(best)
    assert shown.tags.count("tr") == 21
    assert f"{best.rates[0]:.6g}" in shown.text
    assert "1,480 more rows" in shown.text


def test_a_comparison_shows_its_ranking_and_what_its_runs_vary(surfnet):
    mine = Rule(ODD, lambda link, step: link.price * link.ratio**step)
    text = Shown(qnumdist.compare(surfnet, rules=[mine, "adam"], steps=[0.5, 1], jobs=1)).text
    assert text.index(f"dual ({ODD})") < text.index("dual (adam)") < text.index("Runs: 4")
    assert "burst_loss" not in text
