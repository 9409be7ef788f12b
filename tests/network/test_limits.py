"""Input past a limit is refused before the work that the limit is there to prevent."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import qnumdist
from qnumdist import InputError, Link, Route, Scenario
from qnumdist.network import generators, shortest


def never(*_):
    pytest.fail("it was refused too late")


@pytest.mark.parametrize(
    "recipe",
    [
        "line:20000",
        "line:1000000,routes=all",
        "parking-lot:1000000,routes=1e3",
        "star:1000000,routes=6000000",
        "dumbbell:500000,routes=all",
        "grid:700",
        "waxman:500000",
    ],
)
def test_a_generator_is_refused_before_it_builds(monkeypatch, recipe):
    shape = recipe.partition(":")[0]
    monkeypatch.setitem(generators.SHAPES, shape, replace(generators.SHAPES[shape], build=never))
    with pytest.raises(InputError, match="over the limit"):
        qnumdist.load(recipe)


@pytest.mark.parametrize("shape", generators.SHAPES)
def test_what_is_said_of_a_shape_is_true(shape):
    known, size = generators.SHAPES[shape], 60 if shape == "waxman" else 7
    routes = qnumdist.generate(shape, size, routes="all").routes
    assert len(routes) == known.users(size) * (known.users(size) - 1) // 2
    assert known.hops(size) <= np.mean([len(route.links) for route in routes]) + 1e-12


@pytest.mark.parametrize("seed", range(5))
def test_crossings_in_a_forest_are_counted_exactly_in_advance(monkeypatch, seed):
    random = np.random.default_rng(seed)
    links = [Link(n, 1.0, nodes=(n, random.integers(max(n - 4, 0), n))) for n in range(1, 90)]
    links.append(Link("apart", 1.0, nodes=("x", "y")))
    pairs = [tuple(map(str, random.choice(90, 2, replace=False))) for _ in range(40)] + [
        ("x", "y"),
        ("x", "3"),
    ]
    total = sum(map(len, shortest.shortest_paths(links, pairs)))
    monkeypatch.setattr(shortest, "MAX_CROSSINGS", total)
    assert sum(map(len, shortest.shortest_paths(links, pairs))) == total
    monkeypatch.setattr(shortest, "MAX_CROSSINGS", total - 1)
    monkeypatch.setattr(shortest, "pairwise", never)
    with pytest.raises(InputError, match=f"cross {total} links"):
        shortest.shortest_paths(links, pairs)


def test_crossings_among_loops_are_estimated_in_advance(monkeypatch):
    ring = [Link(n, 1.0, nodes=(n, (n + 1) % 100)) for n in range(100)]
    routes = [Route(n, source=n, target=(n + 20 + n % 10) % 100) for n in range(100)]
    monkeypatch.setattr(shortest, "MAX_CROSSINGS", 2450)
    monkeypatch.setattr(shortest, "_SAMPLE_WORK", 500_000)
    assert sum(len(route.links) for route in Scenario(ring, routes).routes) == 2450
    monkeypatch.setattr(shortest, "MAX_CROSSINGS", 2000)
    monkeypatch.setattr(shortest, "pairwise", never)
    with pytest.raises(InputError, match="cross about 2,"):
        Scenario(ring, routes)


@pytest.mark.parametrize("name", ["saved.json", "saved.toml", "inline.toml"])
def test_routes_are_counted_before_a_long_file_is_parsed(monkeypatch, surfnet, name):
    qnumdist.save(surfnet, name)
    if name == "inline.toml":
        Path(name).write_text("routes = [\n" + '  { id = 1, links = ["a", "b"] },\n' * 4 + "]\n")
    monkeypatch.setattr("qnumdist.formats.scenarios.reader.MAX_ROUTES", 3)
    monkeypatch.setattr("qnumdist.network.scenario.MAX_ROUTES", 3)
    monkeypatch.setattr("qnumdist.formats.documents.parse_document", never)
    with pytest.raises(InputError, match="4 routes are over the limit"):
        qnumdist.load(name)


def test_whole_numbers_in_a_recipe_may_be_written_as_floats():
    assert (
        qnumdist.load("grid:3e0,routes=1e1,seed=2.0").routes
        == qnumdist.load("grid:3,routes=10,seed=2").routes
    )
