import csv
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest
from networks import FAULTS
from own_algorithms import WIDE

from qnumdist import Event, InputError, simulate


def logged():
    with open("log.csv", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_log_adds_up_to_the_trace_and_changes_nothing(surfnet):
    events = [Event(5, "leave", route=2), Event(9, "restart", link=4, silent_rounds=6)]
    scenario, options = (
        replace(surfnet, events=events),
        {"algorithm": WIDE, "duplicate": 0.2, "tol": 1e-3, **FAULTS},
    )
    run = simulate(scenario, log="log.csv", **options)
    rows = logged()
    fates, originals = Counter(row["fate"] for row in rows), [row for row in rows if row["kind"] != "copy"]
    assert (run.status, run.utility) == ("converged", simulate(scenario, **options).utility)
    assert [len(originals), fates["lost"], fates["stale"]] == [
        run.trace[name][-1] for name in ("messages", "lost", "stale")
    ]
    assert sum(bool(row[f"value_{n}"]) for row in originals for n in range(1, 5)) == run.trace["numbers"][-1]
    assert {row["sender"] for row in rows if row["kind"] == "farewell"} == {"route 2"}
    assert all(
        20 <= float(row["arrival_ms"]) - float(row["sent_ms"]) <= 40 for row in rows if row["arrival_ms"]
    )


def test_the_first_message_by_hand(cli):
    assert cli("run", "line:1,routes=1", "--set", "rate_constant=50", "--log", "log.csv").code == 0
    # N = 1 and M = 10, so the price is 11/50 and the quote is N μ/M.
    first = list(logged()[0].values())
    assert first[:6] == ["link 1", "route 1", "2.5", "2.5", "delivered", "values"]
    assert list(map(float, first[6:])) == pytest.approx([0.22, 1])


def test_a_log_replaces_only_a_log(surfnet):
    for _ in range(2):
        simulate(surfnet, log="log.csv")
    Path("mine.csv").write_text("mine")
    with pytest.raises(InputError, match="not a message log"):
        simulate(surfnet, log="mine.csv")
    with pytest.raises(InputError, match="use engine event"):
        simulate(surfnet, log="log.csv", engine="lockstep")
    assert (len(logged()), Path("mine.csv").read_text()) == (384, "mine")
