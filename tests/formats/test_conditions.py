from qnumdist.engines.options import Options
from qnumdist.formats.results.conditions import conditions


def words(*runs):
    return conditions([Options(**{"tol": 1e-6, "max_rounds": 500, **run}).as_dict() for run in runs])


def test_the_tolerance_and_every_fault_are_named():
    assert words({}) == "to a mean gap of 1e-06 within 500 rounds, with no faults"
    assert words({"stop_on": "error", "loss": 0.2, "delay_ms": 50, "fibre_delay": True}) == (
        "to an error of 1e-06 within 500 rounds, with delay 50 ms, fibre delay and loss 0.2"
    )


def test_what_varies_is_listed_or_given_as_a_range():
    assert words({"loss": 0.2}, {"tol": 1e-3}).endswith(
        "1e-06 or 0.001 within 500 rounds, with loss 0 or 0.2"
    )
    assert words(*({"loss": tenths / 10} for tenths in range(1, 6))).endswith("with loss 0.1 to 0.5")


def test_a_central_optimum_has_no_conditions():
    assert conditions([{"algorithm": "optimum"}]) == ""
