"""lightsim import"""

import argparse
import datetime
from pathlib import Path

from lightsim.cli import options
from lightsim.errors import InputError
from lightsim.files.dates import DATE_ORDERS
from lightsim.files.writing import json_text
from lightsim.importing.building import run_import
from lightsim.importing.values import Options
from lightsim.reporting.imports import import_document


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", type=Path, nargs="+", metavar="FILE", help="IFC, COBie, GeoJSON or an asset table")
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="folder for building.toml and its tables"
    )
    parser.add_argument("--start", type=_date, metavar="DATE", help="the date of day 0, for ages (default: today)")
    for flag, metavar, meaning in (
        ("--column", "ROLE=HEADER", "name a column or property that is not recognised"),
        ("--where", "COLUMN=VALUE", "keep only these rows or points"),
    ):
        parser.add_argument(flag, type=options.pair, action="append", default=[], metavar=metavar, help=meaning)
    parser.add_argument("--ignore", action="append", default=[], metavar="HEADER", help="leave this column alone")
    parser.add_argument("--sheet", action="append", default=[], help="read only this sheet of a register")
    parser.add_argument("--date-order", choices=DATE_ORDERS, help="where dates such as 01/02/2024 leave doubt")


def _date(text: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} should be a date such as 2027-01-31") from None


def run(args: argparse.Namespace) -> None:
    for flag, pairs in (("--where", args.where), ("--column", args.column)):
        if len(dict(pairs)) < len(pairs):
            raise InputError(f"{flag} names the same column twice. Give each once.")
    chosen = Options(dict(args.column), dict(args.where), args.sheet, args.ignore, args.date_order)
    document = import_document(run_import(args.files, args.out, args.start, chosen))
    print(json_text(document.data).rstrip() if args.json else document.text())
