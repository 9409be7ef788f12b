"""The lockstep engine: one agent object stands for all links, one for all nodes, and a few for the routes."""

from collections.abc import Iterator

from qnumdist.engines.agents.contract import Contract
from qnumdist.engines.agents.supervisor import place_of
from qnumdist.engines.engine import Engine, Unfit
from qnumdist.engines.faults import longest_delay, safe_silence
from qnumdist.engines.lockstep.factored import play_factored
from qnumdist.engines.lockstep.network import Network
from qnumdist.engines.options import Options
from qnumdist.engines.snapshot import Snapshot
from qnumdist.errors import InputError
from qnumdist.network.scenario import Scenario
from qnumdist.problem.arrays import problem_of

_FEW_CROSSINGS = 150  # With faults and fewer crossings, the event engine is as fast.


def _play(scenario: Scenario, options: Options, contract: Contract) -> Iterator[Snapshot]:
    problem = problem_of(scenario)
    try:
        if contract.method.ports_only and not options.faults and not problem.capacities.size:
            yield from play_factored(scenario, contract)
        else:
            yield from Network(problem, options, contract).play()
    except (InputError, ArithmeticError) as error:
        if contract.method.own_code is None:
            raise
        # Whether it is a mistake, or only wrong for arrays, is for the event engine to show.
        raise Unfit(f"on arrays it fails{place_of(error.__cause__ or error)}") from None


def _refusal(scenario: Scenario, options: Options) -> str | None:
    return "the scenario's events" if scenario.events else "clock_jitter" if options.clock_jitter else None


def _suits(scenario: Scenario, options: Options) -> bool:
    if not options.faults:
        return True
    problem = problem_of(scenario)
    # Only the event engine stops a link that has forgotten all its routes.
    may_forget = safe_silence(options, longest_delay(problem.period, options)) > options.forget_after
    return not may_forget and problem.paths.nnz >= _FEW_CROSSINGS


LOCKSTEP = Engine(_play, _refusal, _suits)
