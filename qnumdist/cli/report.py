"""The command `report`."""

from qnumdist.cli.plot import ResultsFolder
from qnumdist.cli.terminal import say


def report(folder: ResultsFolder) -> None:
    """Write DIR/report.html: the ranking, charts and options in one file that opens offline."""
    from qnumdist.reports.page import save_report

    say(f"saved {save_report(folder)}")
