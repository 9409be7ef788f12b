"""The `qnumdist` command."""

import io
import sys
import warnings
from typing import Annotated

import typer

from qnumdist.cli import inspecting, making, running, studying
from qnumdist.cli.terminal import BAD_INPUT, say
from qnumdist.errors import InputError
from qnumdist.version import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
app.command()(running.run)
app.command()(running.solve)
app.command()(studying.compare)
app.command()(studying.sweep)
app.command()(studying.plot)
app.command("import")(making.import_)
app.command()(making.generate)
app.command()(inspecting.measures)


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
