"""The program itself: its options, how it prints, and how it ends."""

import io
import locale
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from functools import wraps
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.text import Text

from soilgrid.cli.environment import lean_process, set_aside_foreign_settings, version_lines
from soilgrid.messages import InputError, SoilgridWarning, recording, tr, use_language

app = typer.Typer(
    help="Risk zoning of contaminated soil from GIS files. Start with: soilgrid demo",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


class Language(StrEnum):
    en = "en"
    zh = "zh"


def say(text: str = "", *, lead: str = "", colour: str = "", error: bool = False) -> None:
    Console(stderr=error, soft_wrap=True, highlight=False).print(Text.assemble((lead, colour), text))


def say_warning(text: str) -> None:
    say(text, lead=tr("Warning: "), colour="yellow", error=True)


def say_problem(text: str) -> None:
    say(text, lead=tr("Error: "), colour="bold red", error=True)


@contextmanager
def reporting() -> Iterator[None]:
    """Print the notes and warnings of what is done inside, and end with status 2 on a problem with the input."""
    with recording() as journal, warnings.catch_warnings():
        warnings.simplefilter("ignore", SoilgridWarning)
        problems: tuple[str, ...] = ()
        try:
            yield
        except InputError as error:
            problems = error.problems
        except MemoryError:
            problems = (tr("Out of memory. Use larger cells, or a smaller area."),)
    for text in () if problems else journal.notes:
        say(text, lead=tr("Note: "), colour="dim", error=True)
    for text in journal.warnings:
        say_warning(text)
    for text in problems:
        say_problem(text)
    if problems:
        raise typer.Exit(2)


def command(function: Callable[..., None]) -> Callable[..., None]:
    @wraps(function)
    def reported(**arguments: Any) -> None:
        with reporting():
            function(**arguments)

    return app.command(function.__name__.rstrip("_"))(reported)


def _show_version(asked: bool) -> None:
    if asked:
        say("\n".join(version_lines()))
        raise typer.Exit


def _system_language() -> str:
    name = os.environ.get("LC_ALL") or os.environ.get("LANG") or locale.getlocale()[0] or ""
    return "zh" if name.lower().startswith(("zh", "chinese")) else "en"


@app.callback()
def options(
    context: typer.Context,
    language: Annotated[
        Language | None,
        typer.Option(envvar="SOILGRID_LANGUAGE", help="Of messages; a study's own language comes first."),
    ] = None,
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_show_version, is_eager=True, help="Show the versions of soilgrid, GDAL and PROJ."
        ),
    ] = False,
) -> None:
    context.with_resource(use_language(language or _system_language()))


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a pipe on Windows has a code page that may lack Chinese or ²
            stream.reconfigure(errors="replace", **({} if stream.isatty() else {"encoding": "utf-8"}))  # type: ignore[arg-type]
    set_aside_foreign_settings()
    with lean_process():
        app(prog_name="soilgrid")
