"""Run each notebook of the course in Jupyter, first as the student gets it and then with the solutions."""

import nbformat
import pytest
from nbclient import NotebookClient

from lightsim.course.notebooks import course_files

FILES = course_files()
NOTEBOOKS = [name for name in FILES if name.endswith(".ipynb") and "/" not in name]


def has_tag(cell, *tags):
    return any(tag in cell.metadata.get("tags", []) for tag in tags)


def run_lesson(name, folder):
    """The student's cells and then the solutions with their checks, run in one kernel so that the rest runs once."""
    notebook = nbformat.reads(FILES[name].decode(), as_version=4)
    solutions = nbformat.reads(FILES[f"solutions/{name}"].decode(), as_version=4)
    for cell in solutions.cells:
        if has_tag(cell, "solution", "check"):
            cell.id += "-solved"
            notebook.cells.append(cell)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": folder}}).execute()
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_lesson_runs_and_its_checks_pass_only_the_solutions(name, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    cells = run_lesson(name, tmp_path)

    outputs = [output for cell in cells for output in cell.outputs]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    for cell in cells:
        if has_tag(cell, "check"):
            said = "".join(output.text for output in cell.outputs if output.get("name") == "stdout")
            expected = "Right." if cell.id.endswith("-solved") else "Not yet."
            assert said.splitlines()[-1].startswith(expected), cell.source
