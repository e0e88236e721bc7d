"""The options of the commands that read a table of measurements."""

import argparse
import datetime
from pathlib import Path
from typing import Any

from lightsim.cli.options import pair
from lightsim.errors import InputError

LM80_OPTIONS = ("flux_unit", "current_unit", "test_temperature", "units")


def add_table(parser: argparse.ArgumentParser, what: str) -> None:
    """The file, and what to take from it."""
    parser.add_argument("data", type=Path, metavar="DATA", help=f"{what}: a CSV, TSV or xlsx file")
    add_pairs(parser, "--where", "COLUMN=VALUE", "keep only these rows, or with COLUMN!=VALUE all others")
    add_pairs(parser, "--column", "ROLE=HEADER", "name a column that is not recognised")
    parser.add_argument("--sheet", action="append", help="a sheet of the workbook; repeat it for several")
    parser.add_argument(
        "--ignore", action="append", default=[], metavar="HEADER", help="leave a column unused, whatever it seems to be"
    )


def add_pairs(parser: Any, flag: str, metavar: str, description: str) -> None:
    """A NAME=VALUE option that may be repeated, for a parser or a group."""
    parser.add_argument(flag, type=pair, action="append", default=[], metavar=metavar, help=description)


def mapping_of(flag: str, pairs: list[tuple[str, str]]) -> dict[str, str]:
    """The pairs of such an option, of which none may be lost."""
    if len(dict(pairs)) < len(pairs):
        raise InputError(f"{flag} gives the same name twice. Give each once.")
    return dict(pairs)


def iso_date(text: str) -> datetime.date:
    """The value of an option that takes a day."""
    try:
        return datetime.date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} should be a date written YYYY-MM-DD") from None


def table_options(args: argparse.Namespace) -> dict[str, Any]:
    """The options of `add_table` as keyword arguments."""
    pairs = {"where": mapping_of("--where", args.where), "columns": mapping_of("--column", args.column)}
    return pairs | {"sheet": args.sheet, "ignore": args.ignore}


def add_lm80(parser: argparse.ArgumentParser, what: str) -> None:
    """The table's options, what LM-80 data may leave unsaid, and the condition in use."""
    add_table(parser, what)
    parser.add_argument("--time-unit", metavar="UNIT", help="hours, kh, days, years ... where the file names none")
    parser.add_argument("--flux-unit", choices=("percent", "fraction", "lumens"), help="where the file leaves doubt")
    parser.add_argument("--current-unit", choices=("A", "mA"), help="where the file leaves doubt")
    parser.add_argument("--test-temperature", type=float, metavar="°C", help="for a file that states none")
    parser.add_argument("--units", type=int, metavar="N", help="for a table of means: how many units each averages")
    parser.add_argument("--use-temperature", type=float, metavar="°C", help="the case temperature in use")
    parser.add_argument("--use-current", type=float, metavar="mA", help="the drive current in use")


def lm80_options(args: argparse.Namespace) -> dict[str, Any]:
    """The arguments of `read_lm80`."""
    return table_options(args) | {name: getattr(args, name) for name in (*LM80_OPTIONS, "time_unit")}
