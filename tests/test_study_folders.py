from dataclasses import replace
from pathlib import Path

import qnumdist
from qnumdist import Measure, load_results, sweep
from qnumdist.formats.results.run_folder import record_of

SAVED = Path(__file__).parent / "saved" / "format-1"


def keys(results):
    return {run.scenario_key for run in results.runs.values()}


def test_scenario_keys_follow_content_however_a_run_is_kept(surfnet):
    def variant(**changes):
        return replace(surfnet, routes=[replace(route, **changes) for route in surfnet.routes])

    scenarios = [surfnet, variant(min_fidelity=0.95)]
    scenarios += [variant(measure=Measure("mine", value)) for value in (lambda u: u**2, lambda u: u**3)]
    runs = [qnumdist.simulate(scenario, max_rounds=1) for scenario in scenarios]
    found = [record_of(run).scenario_key for run in runs]
    assert len(set(found)) == 4
    qnumdist.save_run(runs[3], "one")
    assert keys(load_results("one")) == {found[3]}
    assert keys(sweep({"scenario": variant(), "max_rounds": 1}, "many", jobs=1)) == {found[0]}
    assert keys(load_results("many")) == {found[0]}
    assert all(len(key) == 16 for name in ("run", "sweep") for key in keys(load_results(SAVED / name)))
