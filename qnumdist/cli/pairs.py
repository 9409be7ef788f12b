"""The command `pairs`."""

import math
import os
from pathlib import Path
from typing import Annotated

import typer

from qnumdist.cli.arguments import AsJson, Everything, OutFolder
from qnumdist.cli.plugins import PluginFiles, load_plugins
from qnumdist.cli.scenario_output import Seed
from qnumdist.cli.settings import Settings, parse_settings
from qnumdist.cli.terminal import SHOWN_ROWS, progress_bar, say, show_table, tell
from qnumdist.errors import InputError
from qnumdist.formats.results.json_output import to_json
from qnumdist.formats.results.owned_files import OutputFolder
from qnumdist.formats.results.play_files import PLAY_FILES, read_rates, summarise_play, write_play
from qnumdist.formats.scenarios.reader import BUILT_IN, load
from qnumdist.network.scenario import period_at
from qnumdist.network.settings import varied
from qnumdist.pairs.duration import MOST_PAIRS
from qnumdist.pairs.play import play_rates
from qnumdist.pairs.result import Play, title_of
from qnumdist.reference.solver import solve

_SECONDS_HELP = (
    f"Simulated seconds. If not given, until the errors are small, but at most {MOST_PAIRS:,} link pairs."
)


def pairs(
    name: Annotated[
        str,
        typer.Argument(
            metavar="SCENARIO|RUN_DIR",
            help="A scenario, for its optimum; or a run's folder, for its last rates.",
        ),
    ],
    seconds: Annotated[float | None, typer.Option(metavar="S", help=_SECONDS_HELP)] = None,
    seed: Seed = 0,
    buffer: Annotated[
        int | None, typer.Option(metavar="N", help="Drop a request that finds this many at a link.")
    ] = None,
    cutoff_s: Annotated[
        float | None, typer.Option(metavar="S", help="Drop a pair that has been held for this many seconds.")
    ] = None,
    settings: Settings = None,
    out: OutFolder = None,
    as_json: AsJson = False,
    everything: Everything = False,
    plugins: PluginFiles = None,
) -> None:
    """Play an allocation one entangled pair at a time, with queues and decay, beside the prediction."""
    measures, saved = load_plugins(plugins).measures, os.path.isdir(name) and name not in BUILT_IN
    if saved and not all(os.path.exists(Path(name, file)) for file in ("summary.json", "scenario.json")):
        raise InputError(f"{name}: no single run is saved here; give the --out folder of run, or a scenario")
    scenario = load(Path(name, "scenario.json") if saved else name, measures=measures)
    scenario = varied(scenario, parse_settings(settings), measures, pairs_wait=True)
    rates, last_round = read_rates(Path(name), scenario) if saved else (solve(scenario).rates, math.inf)
    folder = None if out is None else OutputFolder(out)
    if folder is not None:
        folder.claim([*PLAY_FILES, "pairs.png"])
    with progress_bar() as advance:
        options = seconds, seed, buffer, cutoff_s, lambda share: advance(share, "playing pairs")
        play = play_rates(scenario, period_at(scenario, last_round), rates, *options)
    if folder is not None:
        from qnumdist.plots.played import play_figure
        from qnumdist.plots.style import render

        write_play(play, folder)
        say(f"saved {folder.write('pairs.png', render(play_figure(play), 'png'))}")
    if as_json:
        print(to_json(summarise_play(play)), end="")
        if not play.settled.all():
            say(play.reason)
    else:
        _show(play, everything)


def _show(play: Play, everything: bool) -> None:
    scenario = play.scenario
    tell(f"{title_of(play)}; the first {play.warm_up_s / play.seconds:.1%} is a warm-up")
    tell()
    _show_routes(play, len(scenario.routes) if everything else SHOWN_ROWS)
    if everything:
        rows = zip(scenario.links, play.queues, play.predicted_queues, play.link_drops, strict=True)
        show_table(
            ["link", "mean queue", "predicted", "drops"],
            (
                [str(link.id), f"{queue:.4g}", f"{model:.4g}", f"{drops:,}"]
                for link, queue, model, drops in rows
            ),
        )
    longest, requests = int(play.queues.argmax()), int(play.requests.sum())
    tell(f"utility      {play.utility:.4f}  (predicted {play.predicted_utility:.4f})")
    tell(f"requests     {requests:,} issued, {play.deliveries.sum():,} delivered")
    causes = {"at full buffers": play.buffer_drops.sum(), "at the cut-off": play.cutoff_drops.sum()}
    drops = [
        f"{count:,} ({count / max(requests, count):.2%}) {cause}" for cause, count in causes.items() if count
    ]
    tell(f"drops        {', '.join(drops) or 'none'}")
    tell(
        f"queues       longest at link {scenario.links[longest].id}, with a mean of "
        f"{play.queues[longest]:.4g} requests  (predicted {play.predicted_queues[longest]:.4g})"
    )
    tell(play.reason)


def _show_routes(play: Play, count: int) -> None:
    routes = play.scenario.routes
    quantities = {
        "rate (pairs/s)": (play.rates, play.rate_errors, play.predicted_rates),
        "fidelity": (play.fidelities, play.fidelity_errors, play.predicted_fidelities),
        "latency (s)": (play.latencies, play.latency_errors, play.predicted_latencies),
    }
    rows = [
        [
            str(route.id) + " *" * (not play.settled[place]),
            *(cell for arrays in quantities.values() for cell in _cells(*(each[place] for each in arrays))),
        ]
        for place, route in enumerate(routes[:count])
    ]
    show_table(["route", *(heading for name in quantities for heading in (name, "predicted"))], rows)
    if len(routes) > count:
        tell(f"({len(routes) - count:,} more routes: give --all or --json)")
    tell(f"(± is a standard error{'; * has not settled' * (not play.settled[:count].all())})")


def _cells(value: float, error: float, predicted: float) -> tuple[str, str]:
    """The value with its error, and the prediction, all to the second digit of the error."""
    resolution = max(error, 1e-5 * value)
    style = f".{max(1 - math.floor(math.log10(resolution)), 0)}f" if 1e-8 < resolution < 1e8 else ".4g"
    return "none" if math.isnan(value) else f"{value:{style}} ± {error:{style}}", f"{predicted:{style}}"
