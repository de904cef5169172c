"""The command line. It only parses and prints; each command imports what it needs when it runs."""

import contextlib
import logging
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from typing import NoReturn

import click

from sbmlgen.base.advice import spelt_for
from sbmlgen.base.errors import SbmlgenError
from sbmlgen.cli import (
    circuit_commands,
    comparison_commands,
    experiment_commands,
    lab_commands,
    model_commands,
    question_commands,
    run_commands,
)

_INTERRUPTED, _BROKEN_PIPE, _BAD_INPUT = 130, 141, 2


class _InOrder(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(cls=_InOrder, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="sbmlgen", message="sbmlgen %(version)s")
def cli() -> None:
    """Write models of computing bacterial populations as SBML, run them, and cross-check the simulators.

    MODEL is a generator (see `sbmlgen generate --help`) or a file: SBML, Antimony, COPASI or COMBINE.

    Results go to standard output, and notices and progress to standard error. Files appear whole or not at all.
    Compiled code is kept in your cache folder, or in SBMLGEN_CACHE, and can be deleted at any time.

    The exit status is 0 for done or agree, 1 for differ or fail, 2 for bad input or a refusal, 3 if a simulator failed,
    4 for inconclusive, and 130 if interrupted.
    """


for _module in (
    model_commands,
    run_commands,
    question_commands,
    comparison_commands,
    circuit_commands,
    experiment_commands,
    lab_commands,
):
    for _command in _module.COMMANDS:
        cli.add_command(_command)


def main() -> NoReturn:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # clean up as after Ctrl-C
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    sys.exit(run_command(sys.argv[1:]))


@contextlib.contextmanager
def _printed_notices() -> Iterator[None]:
    log, handler = logging.getLogger("sbmlgen"), logging.StreamHandler()
    handler.setFormatter(logging.Formatter("Note: %(message)s"))
    log.addHandler(handler)
    log.propagate = False
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.propagate = True


def run_command(words: Sequence[str]) -> int:
    """Run one command line, and return its exit status."""
    try:
        with _printed_notices(), spelt_for(shell=True):
            return int(cli.main(words, prog_name="sbmlgen", standalone_mode=False) or 0)
    except click.ClickException as error:
        error.show()
        return _BAD_INPUT
    except SbmlgenError as error:
        click.echo(f"Error: {error}", err=True)
        return error.exit_status
    except MemoryError:
        click.echo("Error: Out of memory. Use fewer --runs or --points, or a smaller model.", err=True)
        return _BAD_INPUT
    except (KeyboardInterrupt, click.Abort):
        click.echo("Interrupted.", err=True)
        return _INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
