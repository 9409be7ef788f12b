"""What `compare` and `sweep` show while they run, and when they end."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import typer

from qnumdist.cli.plot import plot
from qnumdist.cli.terminal import FAILED, progress_bar, say
from qnumdist.formats.results.study_folder import Results
from qnumdist.studies.runner import StudyProgress, claim_for_study


@contextmanager
def following(out: Path | None) -> Iterator[StudyProgress]:
    if out is not None:
        from qnumdist.plots.figures import STUDY_FIGURES

        claim_for_study(out).claim(f"{name}.png" for name in STUDY_FIGURES)
    latest = [0, 0]
    with progress_bar() as advance:

        def follow(done: int, reused: int, planned: int) -> None:
            latest[:] = done - reused, reused
            advance(done / planned, f"{done} of {planned} runs")

        yield follow
    if latest[1]:
        say(f"{latest[0]} runs made, {latest[1]} found saved")


def finish(results: Results, out: Path | None) -> None:
    for key, crash in results.crashes.items():
        say(f"run {key} crashed, and will be tried again next time: {crash}")
    if out is not None and results.runs:
        plot(out)
    if results.crashes:
        raise typer.Exit(FAILED)
