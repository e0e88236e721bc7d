"""Run the examples of a page, and write what they print and draw into it: python docs/tools/pages.py PAGE...

docs/writing.md says how a page asks for output. `test_pages.py` checks that what is shown is still true.
"""

import argparse
import os
import re
import shlex
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from excerpts import Excerpt
from pictures import save_small

PART = re.compile(
    r'^```(?P<language>sh|python|toml|csv)(?: title="(?P<title>[^"\n]+)")?\n(?P<code>.*?)^```'
    r"|^<!-- picture: (?P<drawn>[^\n]+?) -->\n!\[[^\]]*\]\((?P<link>[^)]+)\)"
    r"|^<!-- (?P<source>output|stderr|file (?P<file>[^\s:]+))(?:: (?P<options>[^\n]*?))? -->\n"
    r"```\w+\n(?P<shown>.*?)^```",
    re.MULTILINE | re.DOTALL,
)
REQUEST = re.compile(r"^<!-- *(output|stderr|file|picture)\b", re.MULTILINE)
PROGRESS_BAR = re.compile(r"\r[^\r\n]*(?=\r)|\r")
END_OF_BLOCK = "\x1e"
REFUSED = "# refused"


class PageError(Exception):
    """An example failed, or a page asks for something that its examples do not give."""


@dataclass(frozen=True)
class Printed:
    """What one block of code wrote to each stream."""

    output: str = ""
    stderr: str = ""


@dataclass(frozen=True)
class Shown:
    """A place on the page that shows text, with what stands there and what the example gives today."""

    span: tuple[int, int]
    stored: str
    fresh: str
    excerpt: Excerpt


@dataclass(frozen=True)
class Picture:
    """A picture on the page, with the file that the example drew today."""

    stored: Path
    fresh: Path


def run_python(words: list[str], folder: Path, expected_status: int = 0) -> Printed:
    """Run Python in `folder`. What it printed comes back without progress bars or the folder's own path."""
    environment = {**os.environ, "MPLBACKEND": "Agg", "PYTHONUTF8": "1", "COLUMNS": "100"}
    done = subprocess.run([sys.executable, *words], cwd=folder, env=environment, capture_output=True)

    def cleaned(stream: bytes) -> str:
        text = stream.decode().replace("\r\n", "\n").replace(f"{folder.resolve()}{os.sep}", "")
        return PROGRESS_BAR.sub("", text)

    if done.returncode != expected_status:
        raise PageError(f"{shlex.join(words)} ended with status {done.returncode}:\n{cleaned(done.stderr)}")
    return Printed(cleaned(done.stdout), cleaned(done.stderr))


def run_commands(code: str, folder: Path) -> Printed:
    """Run each line of a shell block. What the last one printed comes back."""
    printed = Printed()
    for line in code.replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        if not words:
            continue
        arguments = words[1:] if words[0] == "python" else ["-m", *words]
        printed = run_python(arguments, folder, expected_status=2 if line.endswith(REFUSED) else 0)
    return printed


def run_script(blocks: list[str], folder: Path) -> list[Printed]:
    """Run Python blocks as one script, so that they share their names, and tell apart what each printed."""
    mark = f"\nimport sys; sys.stdout.write({END_OF_BLOCK!r}); sys.stderr.write({END_OF_BLOCK!r})\n"
    (folder / "example.py").write_text(mark.join(blocks), "utf-8")
    whole = run_python(["example.py"], folder)
    outputs = whole.output.split(END_OF_BLOCK)
    messages = whole.stderr.split(END_OF_BLOCK)
    return [Printed(output, stderr) for output, stderr in zip(outputs, messages, strict=True)]


def write_file(block: re.Match[str], folder: Path) -> Printed:
    """Write a block to the file that its title names."""
    if not block["title"]:
        raise PageError(f"A {block['language']} block needs a title, so that a command can read it.")
    if block["language"] == "python":
        compile(block["code"], block["title"], "exec")
    path = folder / block["title"]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(block["code"], "utf-8")
    return Printed()


def is_script(block: re.Match[str]) -> bool:
    """Whether a block is Python to run, rather than a command or a file to write."""
    return block["language"] == "python" and not block["title"]


def run_blocks(blocks: list[re.Match[str]], folder: Path) -> list[Printed]:
    """Run the blocks in order, and return what each printed."""
    printed = []
    for are_scripts, group in groupby(blocks, is_script):
        if are_scripts:
            printed += run_script([block["code"] for block in group], folder)
            continue
        for block in group:
            if block["language"] == "sh" and not block["title"]:
                printed.append(run_commands(block["code"], folder))
            else:
                printed.append(write_file(block, folder))
    return printed


def made_file(name: str, folder: Path) -> Path:
    """A file that the examples should have left behind."""
    if not (folder / name).is_file():
        raise PageError(f"The page shows {name}, but its examples made no such file.")
    return folder / name


def run_page(page: Path, folder: Path) -> tuple[list[Shown], list[Picture]]:
    """Run a page's examples in the empty `folder`, and pair all that it shows with what they gave."""
    text = page.read_text("utf-8")
    parts = list(PART.finditer(text))
    blocks = [part for part in parts if part["language"]]
    if len(REQUEST.findall(text)) != len(parts) - len(blocks):
        raise PageError("A comment that asks for output needs a fenced block, or a picture, on the very next line.")

    printed = iter(run_blocks(blocks, folder))
    latest = Printed()
    texts = []
    pictures = []
    for part in parts:
        if part["language"]:
            latest = next(printed)
        elif part["drawn"]:
            pictures.append(Picture(page.parent / part["link"], made_file(part["drawn"], folder)))
        else:
            if part["file"]:
                whole = made_file(part["file"], folder).read_text("utf-8")
            else:
                whole = getattr(latest, part["source"])
            excerpt = Excerpt.parse(part["options"] or "")
            texts.append(Shown(part.span("shown"), part["shown"], excerpt.cut_from(whole), excerpt))
    return texts, pictures


def refresh(page: Path) -> None:
    """Write today's output into the page, and today's pictures beside it."""
    text = page.read_text("utf-8")
    with tempfile.TemporaryDirectory() as folder:
        texts, pictures = run_page(page, Path(folder))
        for picture in pictures:
            save_small(picture.fresh, picture.stored)
    if page.read_text("utf-8") != text:
        raise PageError("The page was edited while its examples ran. Run this again.")
    for shown in reversed(texts):
        start, end = shown.span
        text = text[:start] + shown.fresh + text[end:]
    page.write_text(text, "utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="+", type=Path, metavar="PAGE")
    for page in parser.parse_args().pages:
        try:
            refresh(page)
        except (PageError, ValueError) as error:
            sys.exit(f"{page}: {error}")
