"""The command line. Each module in commands/ has `register(app)`.

Commands import what they need inside their bodies, so that `--help` answers at once.
"""

import importlib
import io
import pkgutil
import sys
from typing import Annotated

import typer

import vibrig
from vibrig.cli import commands
from vibrig.cli.options.declared import in_flags
from vibrig_base.errors import VibrigError


def _show_version(asked: bool) -> None:
    if asked:
        print(f"vibrig {vibrig.__version__}")
        raise typer.Exit


def build_app() -> typer.Typer:
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )

    @app.callback()
    def root(
        version: Annotated[
            bool, typer.Option("--version", callback=_show_version, help="Show the version.")
        ] = False,
    ) -> None:
        """Run a vibration-exercise rig, and analyse its EMG. New here? Try: vibrig demo"""

    for module in pkgutil.iter_modules(commands.__path__, f"{commands.__name__}."):
        importlib.import_module(module.name).register(app)
    return app


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a legacy console cannot show every name
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        build_app()(prog_name="vibrig")
    except VibrigError as error:
        sys.exit(f"vibrig: {in_flags(str(error))}")
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        sys.exit(f"vibrig: {where}{error.strerror or error}")
