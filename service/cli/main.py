"""The `rankfill` command. Command modules import heavy libraries only when they run."""

import io
import sys
import warnings
from typing import Annotated

import typer

from models.errors import UsageError
from service import __version__
from service.cli import console, export, models, reading
from service.cli.complete import complete
from service.cli.evaluate import evaluate
from service.cli.ingest import ingest
from service.cli.migrate import migrate
from service.cli.recommend import recommend
from service.cli.retrain import retrain
from service.cli.serve import serve
from service.cli.train import train
from service.cli.up import up
from service.failures import explain

app = typer.Typer(
    name="rankfill",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)

app.command(cls=reading.Command)(up)
app.command(cls=reading.Command)(ingest)
app.command()(train)
app.command()(retrain)
app.command(cls=reading.Command)(evaluate)
app.command()(serve)
app.command()(recommend)
app.command()(complete)
app.command()(migrate)
app.add_typer(export.app, name="export")
app.add_typer(models.app, name="models")


def _print_version(asked: bool) -> None:
    if asked:
        console.say(f"rankfill {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Recommendations from clicks, purchases and ratings, with nothing to tune. Start with: rankfill up"""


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
