"""What `compare` and `sweep` share: where they run, what they show meanwhile, and how they end."""

import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from qnumdist.cli.plot import plot
from qnumdist.cli.terminal import FAILED, INTERRUPTED, progress_bar, say
from qnumdist.formats.results.owned_files import OutputFolder
from qnumdist.formats.results.study_folder import Results
from qnumdist.studies.runner import Setup

Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
Wait = Annotated[float, typer.Option(help="Give up when the cluster has had no workers for this long.")]
Fresh = Annotated[bool, typer.Option("--fresh", help="Reuse no saved run; make them all again.")]
_SHOWN_CRASHES = 5


@contextmanager
def following(
    out: Path | None,
    jobs: int | None,
    scheduler: str | None,
    wait_s: float,
    fresh: bool,
    files: dict[str, str],
) -> Iterator[Setup]:
    """Show a study's progress, and say how to resume it if it is interrupted."""
    if out is not None:  # Refuse a folder in which a figure would replace a user's file, before any run.
        from qnumdist.plots.figures import STUDY_FIGURES

        OutputFolder(out).check(f"{name}.png" for name in STUDY_FIGURES)
    command, latest = shlex.join(["qnumdist", *sys.argv[1:]]), [0, 0, 0]
    try:
        with progress_bar() as advance:

            def follow(done: int, reused: int, planned: int) -> None:
                latest[:] = done, reused, planned
                advance(done / planned, f"{done} of {planned} runs")

            yield Setup(command, out, jobs, scheduler, wait_s, follow, say, files, fresh)
    except KeyboardInterrupt:
        if out is None:
            say("interrupted; with --out DIR, finished runs are kept and the command resumes")
        else:
            again = shlex.join(["qnumdist", *(word for word in sys.argv[1:] if word != "--fresh")])
            say(f"interrupted; {latest[0]} of {latest[2]} runs are saved. To resume, repeat: {again}")
        raise typer.Exit(INTERRUPTED) from None
    if latest[1]:
        say(f"{latest[0] - latest[1]} runs made, {latest[1]} found saved")


def finish(results: Results, out: Path | None) -> None:
    """Report the crashes, draw the figures, and end with the exit code."""
    by_reason: dict[str, list[str]] = {}
    for key, reason in results.crashes.items():
        by_reason.setdefault(reason, []).append(key)
    for reason, (key, *others) in list(by_reason.items())[:_SHOWN_CRASHES]:
        runs = f"run {key} and {len(others)} more" if others else f"run {key}"
        say(f"{runs} crashed, and will be tried again next time: {reason}")
    if unshown := sum(map(len, list(by_reason.values())[_SHOWN_CRASHES:])):
        say(f"{unshown} more runs crashed")
    if out is not None and results.runs:
        plot(out, x=results.by or "rounds")
    if results.crashes:
        raise typer.Exit(FAILED)
