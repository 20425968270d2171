"""The `rankfill` command. Command modules import heavy libraries only when they run."""

import io
import sys
import warnings
from importlib import import_module
from importlib.util import find_spec
from typing import Annotated

import typer

from models.errors import UsageError
from service.cli import console
from service.failures import explain

app = typer.Typer(
    name="rankfill",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)

for _name in "up ingest train retrain evaluate serve recommend complete migrate export models".split():  # noqa: SIM905
    if find_spec(f"service.cli.{_name}"):
        _module = import_module(f"service.cli.{_name}")
        if _name in ("export", "models"):
            app.add_typer(_module.app, name=_name)
        else:
            app.command(_name)(getattr(_module, _name))


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        console.say(f"rankfill {version('rankfill')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Recommendations and predicted ratings from explicit ratings. Start with: rankfill up"""


def run(arguments: list[str] | None = None) -> int:
    """Run one command and return its exit status."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: console.warn(str(message))
            app(arguments, prog_name="rankfill")
    except SystemExit as end:
        if isinstance(end.code, str):
            raise
        return end.code or 0
    except Exception as error:
        message = explain(error)
        if message is None:
            raise
        console.fail(message)
        return 2 if isinstance(error, UsageError) else 1
    return 0


def main() -> None:
    # A title that the terminal's encoding lacks must not end the command.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    sys.exit(run())
