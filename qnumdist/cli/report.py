"""The command `report`."""

from qnumdist.cli.plot import Names, ResultsFolder, parse_names
from qnumdist.cli.terminal import say


def report(folder: ResultsFolder, names: Names = None) -> None:
    """Write DIR/report.html: the ranking, charts, map and options in one file that opens offline."""
    from qnumdist.reports.page import save_report

    say(f"saved {save_report(folder, names=parse_names(names))}")
