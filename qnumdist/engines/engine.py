"""The interface of an engine."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from qnumdist.engines.agents.contract import Contract
from qnumdist.engines.options import Options
from qnumdist.engines.snapshot import Snapshot
from qnumdist.network.scenario import Scenario


class Unfit(Exception):
    """An engine has found that it cannot give what the event engine gives for a user's code. It says why."""


class Engine(NamedTuple):
    play: Callable[[Scenario, Options, Contract], Iterator[Snapshot]]
    """Gives the opening and then one snapshot a round, for as long as they are taken."""
    refusal: Callable[[Scenario, Options], str | None]
    """What it cannot honour in a run, if anything."""
    suits: Callable[[Scenario, Options], bool]
    """Whether a study should choose it for a run that it does not refuse."""
