"""A solution or a run, as tables for people."""

import sys

import typer

from qnumdist.cli.terminal import INTERRUPTED, NOT_CONVERGED, SHOWN_ROWS, say, show_table, tell
from qnumdist.engines.run_result import Run
from qnumdist.formats.results.json_output import summarise, to_json
from qnumdist.network.route import measure_of
from qnumdist.network.scenario import hardware_keys
from qnumdist.problem.allocation import Allocation, period_of
from qnumdist.problem.cut import cut_in_words


def finish(result: Allocation, as_json: bool, everything: bool) -> None:
    if as_json:
        print(to_json(summarise(result)), end="")
    else:
        show_result(result, everything)
    if result.status != "converged":
        if as_json or not sys.stdout.isatty():
            say(result.reason)
        raise typer.Exit(INTERRUPTED if result.status == "interrupted" else NOT_CONVERGED)


def show_result(result: Allocation, everything: bool) -> None:
    scenario = result.scenario
    title = f"{scenario.name}: {len(scenario.routes):,} routes, {len(scenario.links):,} links"
    if isinstance(result, Run):
        tell(f"{title}; {result.options.in_words()}")
    else:
        tell(f"{title}{', after the last event' if scenario.events else ''}")
    tell()
    _show_routes(result, len(scenario.routes) if everything else SHOWN_ROWS)
    if isinstance(result, Run) and result.infeasibility > result.options.allowed_infeasibility:
        tell(f"({cut_in_words(result.infeasibility, scenario)})")
        tell()
    if everything:
        _show_links(result)
    if scenario.nodes:
        _show_nodes(result, len(scenario.nodes) if everything else SHOWN_ROWS)
    tell(f"utility      {result.utility:.9f}")
    if isinstance(result, Run) and result.options.reference:
        tell(f"optimum      {result.reference_utility:.9f}  (central solver)")
    tell(f"dual bound   {result.dual_bound:.9f}")
    tell(f"gap          {result.gap:.2e}  ({result.mean_gap:.2e} per unit weight)")
    if isinstance(result, Run):
        _show_course(result)
    tell(result.reason)


def _show_routes(result: Allocation, count: int) -> None:
    routes = result.scenario.routes
    numbers = {"rate\n(pairs/s)": (result.rates, "#.6g")}
    if isinstance(result, Run) and result.options.reference:
        numbers["optimum\n(pairs/s)"] = result.reference_rates, "#.6g"
    numbers |= {"Werner": (result.werner, ".6f"), "fidelity": (result.fidelities, ".6f")}
    if "headroom" in hardware_keys(result.scenario):
        numbers["latency\n(s)"] = result.latencies, "#.4g"
    ends = any(route.source is not None for route in routes[:count])
    rows = [
        [
            str(route.id),
            *(["" if route.source is None else f"{route.source}–{route.target}"] * ends),
            measure_of(route).name,
            *(format(column[place], style) for column, style in numbers.values()),
        ]
        for place, route in enumerate(routes[:count])
    ]
    show_table(["route", *(["ends"] * ends), "measure", *numbers], rows, text_columns=2 + ends)
    if len(routes) > count:
        tell(f"({len(routes) - count:,} more routes: give --all or --json)")


def _show_links(result: Allocation) -> None:
    period = period_of(result)
    numbers = {"d (pairs/s)": ([link.effective_rate_constant for link in period.links], "#.6g")}
    if period.headrooms.any():
        numbers["headroom (pairs/s)"] = period.headrooms.tolist(), "#.6g"
    numbers |= {
        "price (per pair/s)": (result.prices.tolist(), "#.6g"),
        "load (pairs/s)": (result.loads.tolist(), "#.6g"),
        "Werner": (result.link_werner.tolist(), ".6f"),
    }
    rows = (
        [str(link.id), *(format(column[place], style) for column, style in numbers.values())]
        for place, link in enumerate(period.links)
    )
    show_table(["link", *numbers], rows)


def _show_nodes(result: Allocation, count: int) -> None:
    """The nodes that have a capacity, with the highest price first."""
    nodes = zip(period_of(result).nodes, result.node_prices, result.node_loads, strict=True)
    limited = sorted((row for row in nodes if row[0].capacity is not None), key=lambda row: -row[1])
    if limited:
        show_table(
            ["node", "capacity (pairs/s)", "price (per pair/s)", "load (pairs/s)"],
            (
                [str(node.id), *(f"{each:#.6g}" for each in (node.capacity, *rest))]
                for node, *rest in limited[:count]
            ),
        )
    if len(limited) > count:
        tell(f"({len(limited) - count:,} more nodes: give --all or --json)")


def _show_course(run: Run) -> None:
    last = {name: column[-1] for name, column in run.trace.items()}
    faults = (
        f", {last['lost']:,} lost, {last['stale']:,} out of date" if last["lost"] or last["stale"] else ""
    )
    tell(f"messages     {run.messages:,} sent{faults}, in {last['time_ms']:,.6g} ms of simulated time")
    tell(f"numbers      {last['numbers']:,} sent")
    regret = f"; regret {last['regret']:.4g}" if run.options.reference else ""
    tell(
        f"violations   {run.trace['violations'][1:].sum():,} route-rounds below a floor or threshold{regret}"
    )
    for event in run.events[:SHOWN_ROWS]:
        rounds = event.rounds_to_settle
        outcome = "did not settle" if rounds is None else f"settled in {rounds} round{'s' * (rounds != 1)}"
        tell(f"after round {event.round}, {event.description}: {outcome}")
    if len(run.events) > SHOWN_ROWS:
        tell(f"({len(run.events) - SHOWN_ROWS} more events: give --json)")
