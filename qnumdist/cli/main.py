"""The `qnumdist` command."""

import io
import sys
import warnings
from typing import Annotated

import typer

from qnumdist.cli import compare, generate, import_, measures, plot, report, run, solve, sweep
from qnumdist.cli.terminal import BAD_INPUT, say
from qnumdist.errors import InputError
from qnumdist.version import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
app.command()(run.run)
app.command()(solve.solve)
app.command()(compare.compare)
app.command()(sweep.sweep)
app.command()(plot.plot)
app.command()(report.report)
app.command("import")(import_.import_)
app.command()(generate.generate)
app.command()(measures.measures)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"qnumdist {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Simulate decentralised rate and fidelity allocation in quantum networks. Try: qnumdist run surfnet"""


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Names may be in any script; consoles are not.
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *where, **more: say(f"warning: {message}")
        try:
            app(prog_name="qnumdist")
        except InputError as error:
            say(f"error: {error}")
            sys.exit(BAD_INPUT)
