"""The `mbclass` command. Each subcommand is the `command` of the module of its name."""

import io
import os
import sys
import traceback
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

import click

import mbclass
from mbclass.cli.interrupts import stop_promptly_on_signals
from mbclass.errors import Error, InputError, MbclassWarning, UsageError, describe, one_line

COMMANDS = (
    "demo",
    "encode",
    "analyze",
    "split",
    "export",
    "report",
    "overlay",
    "evaluate",
    "fit",
    "batch",
    "experiment",
    "benchmark",
)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"mbclass.cli.{cmd_name}").command if cmd_name in COMMANDS else None

    def invoke(self, ctx: click.Context) -> Any:
        # From a user's controller, click would take these for a closed terminal or pipe, or for success.
        try:
            return super().invoke(ctx)
        except (EOFError, BrokenPipeError, SystemExit, click.exceptions.Exit) as error:
            *_, (innermost, _) = traceback.walk_tb(error.__traceback__)
            if innermost.f_globals.get("__name__", "").partition(".")[0] in ("click", "mbclass"):
                raise
            raise Error(describe(error)) from error


def _show_version(context: click.Context, option: click.Parameter, wanted: bool) -> None:
    if wanted:
        from mbclass._core.encoder import cpu_features, x264_version

        features = " ".join(cpu_features()) or "none (plain C)"
        click.echo(f"mbclass {mbclass.__version__}\nx264 {x264_version()}\nCPU features in use: {features}")
        context.exit()


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120})
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_version,
    help="Show the versions of mbclass and x264, and the CPU features in use.",
)
def cli() -> None:
    """Label video while x264 encodes it: shot changes, camera motion and every macroblock's record.

    \b
    Examples:
      mbclass demo
      mbclass encode in.mov -o out.mp4 --labels in.json
      mbclass analyze in.mov --labels in.json
      mbclass split in.mov -o clips/
      mbclass report in.json --video in.mov -o in.html
    """


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    # Nothing here multiplies large matrices, and starting the threads costs more than loading NumPy.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # If a standard stream is closed, the next file that we open would take its place.
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        pass
    os.close(descriptor)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a summary may hold any text of the user's
    with warnings.catch_warnings(), stop_promptly_on_signals() as stop:
        warnings.showwarning = _show_warning
        warnings.simplefilter("always", MbclassWarning)
        try:
            sys.exit(cli.main(arguments, "mbclass", standalone_mode=False))
        except click.exceptions.NoArgsIsHelpError as error:
            error.show()
            sys.exit(2)
        except click.ClickException as error:
            _fail(error.format_message(), error.exit_code)
        except (click.Abort, KeyboardInterrupt):
            _fail("interrupted", stop.status)
        except Exception as error:
            if os.environ.get("MBCLASS_TRACEBACK"):
                raise
            if isinstance(error, InputError) and stop.ended_at is not None:  # before its first frame
                _fail("interrupted", stop.status)
            _fail(describe(error), 2 if isinstance(error, UsageError) else 1)


def _fail(message: str, status: int) -> NoReturn:
    click.echo(f"mbclass: error: {one_line(message)}", err=True)
    sys.exit(status)


def _show_warning(message: Warning | str, *details: Any, **more: Any) -> None:
    clear_progress = "\r\x1b[K" if sys.stderr.isatty() else ""
    click.echo(f"{clear_progress}mbclass: warning: {one_line(str(message))}", err=True)
