"""The `joulewise` command."""

import atexit
import gc
import pkgutil
import sys
from importlib import import_module
from typing import Annotated

import typer

from ..base.errors import CheckError, InputError
from ..base.version import GENERATOR
from . import commands
from .output import fail, notes_on_stderr


def _show_version(wanted: bool) -> None:
    if wanted:
        print(GENERATOR)
        raise typer.Exit


def build_app() -> typer.Typer:
    # Plain help text keeps rich from being imported, which would double the time to start.
    app = typer.Typer(no_args_is_help=True, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)

    @app.callback()
    def joulewise(
        version: Annotated[
            bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
        ] = False,
    ) -> None:
        """Compile energy policies for sensor nodes that live on light."""

    for module in pkgutil.iter_modules(commands.__path__):
        import_module(f"{commands.__name__}.{module.name}").register(app)
    return app


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 on success, 2 on bad input, and 1 when a check fails."""
    if arguments is None:
        arguments = sys.argv[1:]
        # Python's last collections would spend a third of a second on the libraries' objects, as the process ends.
        atexit.register(gc.freeze)
        # And its default of 700 has it search them again and again while they load.
        gc.set_threshold(10_000)
        # A thread that works in C would wait 5 ms for the interpreter, each time that it comes back.
        sys.setswitchinterval(0.0002)
    try:
        with notes_on_stderr():
            build_app()(arguments, prog_name="joulewise")
    except (InputError, CheckError) as error:
        fail(str(error), as_json="--json" in arguments)
        sys.exit(2 if isinstance(error, InputError) else 1)
