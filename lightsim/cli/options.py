"""Options that several commands share."""

import argparse
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


def whole_number(least: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        try:
            if int(text) >= least:
                return int(text)
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"{text!r} should be a whole number, {least} or more")

    return parse


def add_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=whole_number(0), default=0, help="seed of all randomness (default: 0)")


def add_workers(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--workers", type=whole_number(1), help="processes to use (default: all cores)")


def add_out(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, metavar="DIR", help="folder for the results and report.html")


def add_scenario(parser: argparse.ArgumentParser, name: str = "scenario") -> None:
    parser.add_argument(name, type=Path, metavar=name.upper(), help="a scenario's TOML file")
    parser.add_argument("--allow-commands", action="store_true", help="let Radiance geometry run shell commands")


def add_running(parser: argparse.ArgumentParser) -> None:
    """The options of every command that simulates."""
    parser.add_argument("--replications", type=whole_number(1), metavar="N", help="histories for each policy")
    add_seed(parser)
    add_workers(parser)
    parser.add_argument("--engine", choices=("auto", "simpy", "compiled"), default="auto", help="default: auto")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")
    add_out(parser)


@contextmanager
def running(args: argparse.Namespace) -> Iterator[dict[str, Any]]:
    """Those options as keyword arguments, connected to the cluster for as long as the block lasts."""
    from lightsim.evaluation.cluster import connected

    with connected(args.scheduler) as client:
        chosen = {name: getattr(args, name) for name in ("replications", "seed", "workers", "engine")}
        yield chosen | {"executor": client, "progress": True}


def pair(text: str) -> tuple[str, str]:
    name, sign, value = text.partition("=")
    if not (name.strip() and sign and value.strip()):
        raise argparse.ArgumentTypeError(f"{text!r} should be written NAME=VALUE")
    return name.strip(), value.strip()


def share(text: str) -> float:
    """0.4 or 40%."""
    try:
        value = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        value = -1
    if not 0 <= value <= 1:
        raise argparse.ArgumentTypeError(f"{text!r} should be a share from 0 to 1, or a percentage such as 40%")
    return value
