"""Turn each lesson's one source into a notebook for the student and a notebook of solutions.

A source is a Python file in Jupytext's percent format. A cell tagged "exercise" holds the code that the student starts
from, and those tagged "solution" take its place among the solutions. It is read here, so that lightsim can be installed
without Jupyter.
"""

import json
import re
from dataclasses import dataclass
from pathlib import Path

CELL = re.compile(
    r'^# %%(?P<markdown> \[markdown\])?(?: tags=\["(?P<tag>\w+)"\])?\n(?P<text>.*?)(?=^# %%|\Z)',
    re.MULTILINE | re.DOTALL,
)


@dataclass(frozen=True)
class Cell:
    """One cell of a lesson. Its `kind` is "code" or "markdown"."""

    kind: str
    text: str
    tag: str | None


def lessons_folder() -> Path:
    """Where the sources are: inside the package in a wheel, and with the manual in a checkout."""
    package = Path(__file__).parents[1]
    if (package / "_lessons").is_dir():
        return package / "_lessons"
    return package.parent / "docs" / "lessons"


def read_cells(source: Path) -> list[Cell]:
    """The cells of a lesson's source."""
    cells = []
    for found in CELL.finditer(source.read_text("utf-8")):
        text = found["text"].strip("\n")
        if found["markdown"]:
            cells.append(Cell("markdown", re.sub(r"^# ?", "", text, flags=re.MULTILINE), found["tag"]))
        else:
            cells.append(Cell("code", text, found["tag"]))
    return cells


def notebook(cells: list[Cell], without_tag: str) -> bytes:
    """A notebook that has not been run. The same cells always give the same bytes."""
    entries = []
    for number, cell in enumerate(cells):
        if cell.tag == without_tag:
            continue
        entry: dict[str, object] = {
            "cell_type": cell.kind,
            "id": f"cell-{number}",
            "metadata": {"tags": [cell.tag]} if cell.tag else {},
            "source": cell.text.splitlines(keepends=True),
        }
        if cell.kind == "code":
            entry.update(execution_count=None, outputs=[])
        entries.append(entry)
    metadata = {
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
        "language_info": {"name": "python"},
    }
    document = {"cells": entries, "metadata": metadata, "nbformat": 4, "nbformat_minor": 5}
    return (json.dumps(document, indent=1) + "\n").encode()


def course_files() -> dict[str, bytes]:
    """What `lightsim init lessons` writes, by its path within the new folder."""
    files = {"README.md": (lessons_folder() / "README.md").read_bytes()}
    for source in sorted(lessons_folder().glob("[0-9]*.py")):
        cells = read_cells(source)
        files[f"{source.stem}.ipynb"] = notebook(cells, without_tag="solution")
        files[f"solutions/{source.stem}.ipynb"] = notebook(cells, without_tag="exercise")
    return files
