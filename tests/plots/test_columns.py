"""Figures in a column of a paper: what is drawn, where it ends up, and what it says."""

import re
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from matplotlib.text import Text

import qnumdist
from qnumdist import Event, InputError, plots
from qnumdist.plots import figures
from qnumdist.plots.lettering import width_of, wrapped
from qnumdist.plots.style import render

LONG = (
    "SURFnet_core_with_all_the_amplifier_huts_2024",
    "waxman:15,routes=40,measure=secret-key+negativity",
    "A STAR WITH A RATHER LONG NAME, IN WIDE LETTERS",
    "line",
)


@pytest.fixture
def lettering(monkeypatch):
    """Saves a folder's figures 3.4 inches wide, checks the texts that are drawn, and gives them."""
    boxes, texts, draw = [], [], Text.draw

    def noted(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text():
            boxes.append((text.get_text(), text.get_window_extent(renderer).padded(-1)))

    def checked(figure, format):
        boxes.clear()
        content = render(figure, format)
        assert figure.get_figheight() <= 7.001
        assert [words for words, box in boxes if figure.bbox.count_contains(box.corners()) < 4] == []
        assert [
            (one[0], other[0]) for one, other in combinations(boxes, 2) if one[1].overlaps(other[1])
        ] == []
        texts.append([words for words, _ in boxes])
        return content

    def save(folder, **options):
        monkeypatch.setattr(Text, "draw", noted)
        monkeypatch.setattr(figures, "render", checked)
        paths = plots.save_figures(folder, width_in=3.4, **options)
        return {path.stem: each for path, each in zip(paths, texts[-len(paths) :], strict=True)}

    return save


def words_in(*texts):
    return set(re.findall(r"[A-Za-z]+|\d+", " ".join(texts)))


@pytest.mark.slow
def test_thirteen_methods_fit(lettering, surfnet):
    choices = {"algorithms": "all", "rules": "all", "steps": [0.3, 3], "max_rounds": 40, "loss": 0.1}
    found = qnumdist.compare(replace(surfnet, name=LONG[0]), "out", **choices, by="numbers", jobs=1)
    drawn = lettering("out")
    assert len(found.ranking) == 13
    assert {rank.method for rank in found.ranking} <= set(drawn["rounds"]) & set(drawn["gap"])
    for name in ("gap", "rounds", "comparison"):
        said = " ".join(" ".join(drawn[name]).split())
        assert "1e-06 within 40 rounds, with loss 0.1; ranked by numbers" in said
    assert "numbers sent" in drawn["gap"]
    assert "numbers to gap 10⁻⁶" in drawn["rounds"]


@pytest.mark.slow
def test_long_names_stay_whole_and_no_engine_is_named(lettering):
    scenarios = [replace(qnumdist.load(f"line:{place + 2}"), name=name) for place, name in enumerate(LONG)]
    scenarios[3] = replace(scenarios[3], events=[Event(3, "leave", route=scenarios[3].routes[0].id)])
    choices = {"rules": ["scaled", "momentum"], "steps": [0.5, 3], "parameters": {"inertia": [0.1, 0.4]}}
    found = qnumdist.compare(scenarios, "out", **choices, max_rounds=40, jobs=1)
    drawn = lettering("out")
    assert set(found.table["engine"]) == {"event", "lockstep"}
    for name in ("gap", "rounds", "heat_map"):
        assert words_in(*LONG) <= words_in(*drawn[name])
        assert not {"engine", "lockstep"} & words_in(*drawn[name])


@pytest.mark.slow
def test_a_run_and_a_scan_fit(lettering, surfnet):
    floored = qnumdist.with_settings(surfnet, {"min_fidelity": 0.95})
    eventful = replace(floored, name=LONG[2], events=[Event(12, "leave", route=2)])
    qnumdist.save_run(qnumdist.simulate(eventful, tol=1e-4, delay_ms=15, loss=0.1), "run")
    assert list(lettering("run", x="messages")) == ["convergence", "transient", "network"]
    grid = {"set.min_fidelity": [0.9405, 0.941, 0.9415], "set.base_fidelity": [0.995, 0.9975, 1]}
    qnumdist.sweep({"scenario": "surfnet", "algorithm": "optimum", **grid}, "scan", jobs=1)
    assert list(lettering("scan")) == ["routes"]


@pytest.mark.parametrize(
    "name", [*LONG, "SurfnetCoreWithAmplifierHuts", "東京と大阪を結ぶ量子ネットワークの試験"]
)
def test_lines_fit_and_end_between_words(name):
    lines = wrapped(name, 1.1, 8)
    assert width_of(lines, 8) <= 1.1
    assert "".join(lines.split()) == "".join(name.split())
    assert not re.search(r"[a-z]\n[a-z]|[A-Z]\n[A-Z]", lines) or " " in name
    assert " " not in name or lines.split() == name.split()


def test_a_word_wider_than_a_line_keeps_both_its_ends():
    short = wrapped("a" + "m" * 40 + "z", 1.1, 8)
    assert re.fullmatch("am+…m+z", short)
    assert width_of(short, 8) <= 1.1


def test_an_engine_is_named_when_runs_differ_in_nothing_else(surfnet, ax):
    runs = [qnumdist.simulate(surfnet, engine=engine) for engine in ("event", "lockstep")]
    assert [line.get_label() for line in plots.gap(runs, ax).lines[:2]] == ["engine event", "engine lockstep"]


@pytest.mark.parametrize("log_x", [None, False, True])
@pytest.mark.parametrize("draw", [plots.gap, plots.regret])
def test_methods_that_fail_leave_the_others_their_room(surfnet, ax, draw, log_x):
    settings = {"engine": "lockstep", "tol": 1e-4, "max_rounds": 400}
    sound = qnumdist.simulate(surfnet, step=0.1, **settings)
    failing = [
        qnumdist.simulate(surfnet, **settings, **each)
        for each in ({"step": 3}, {"rule": "constant", "step": 9})
    ]
    assert [run.status for run in failing] == ["diverged", "max-rounds"]
    draw([sound, *failing], ax, log_x=log_x)
    across, up = np.ptp((ax.transScale + ax.transLimits).transform(ax.lines[0].get_xydata()), axis=0)
    assert (across > 0.45, up > 0.55) == (True, True)
    assert {"diverged", "beyond the axes"} <= {text.get_text() for text in ax.get_legend().get_texts()}


@pytest.fixture
def two_by_two():
    qnumdist.compare(
        ["line:2,routes=3", "line:3"], "out", rules=["scaled", "adam"], steps=[0.5], tol=1e-3, jobs=1
    )


@pytest.mark.usefixtures("two_by_two")
def test_display_names_replace_the_long_ones(cli, monkeypatch):
    texts = []
    monkeypatch.setattr(figures, "render", lambda figure, _: texts.extend(figure.findobj(Text)) or b"")
    assert cli("plot", "out", "--name", "line:2,routes=3=n=3", "--name", "dual (scaled)=dual").code == 0
    shown = [text.get_text() for text in texts]
    assert (shown.count("n=3"), shown.count("dual")) == (1, 2)
    assert not [words for words in shown if "routes=3" in words or "scaled" in words]


@pytest.mark.usefixtures("two_by_two")
def test_display_names_are_checked(cli):
    for names, complaint in (
        ({"dual (scale)": "x"}, r"did you mean 'dual \(scaled\)'"),
        ({"dual (scaled)": "dual (adam)"}, "would both be"),
        ({"line:3": " "}, "give some text"),
        (["line:3"], "give a dict"),
    ):
        with pytest.raises(InputError, match=complaint):
            plots.save_figures("out", names=names)
    assert "OLD=NEW" in cli("report", "out", "--name", "line:3").err
