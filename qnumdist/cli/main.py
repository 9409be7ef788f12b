"""The `qnumdist` command."""

import io
import sys
import warnings
from typing import Annotated

import typer

from qnumdist.cli import (
    compare,
    generate,
    import_,
    measures,
    pairs,
    plot,
    report,
    run,
    solve,
    stability,
    sweep,
)
from qnumdist.cli.help import Command, Group
from qnumdist.cli.terminal import BAD_INPUT, FAILED, say
from qnumdist.errors import InputError
from qnumdist.studies.tasks import OUT_OF_MEMORY, is_out_of_memory
from qnumdist.version import __version__

app = typer.Typer(cls=Group, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
app.command(cls=Command)(run.run)
app.command(cls=Command)(solve.solve)
app.command(cls=Command)(compare.compare)
app.command(cls=Command)(sweep.sweep)
app.command(cls=Command)(stability.stability)
app.command(cls=Command)(pairs.pairs)
app.command(cls=Command)(plot.plot)
app.command(cls=Command)(report.report)
app.command("import", cls=Command)(import_.import_)
app.command(cls=Command)(generate.generate)
app.command(cls=Command)(measures.measures)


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
        except (InputError, MemoryError) as error:
            if is_out_of_memory(error):
                say(f"error: {OUT_OF_MEMORY}")
                sys.exit(FAILED)
            say(f"error: {error}")
            sys.exit(BAD_INPUT)
