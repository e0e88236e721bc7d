"""Run every example of the manual and the README as a reader would, and check what the pages show."""

from pathlib import Path

import pytest
from excerpts import Excerpt
from pages import PART, PageError, refresh, run_page
from PIL import Image

DOCS = Path(__file__).resolve().parents[1]
PAGES = [
    page for page in (DOCS.parent / "README.md", *sorted(DOCS.rglob("*.md"))) if PART.search(page.read_text("utf-8"))
]


def stale_parts(page, folder):
    folder.mkdir()
    texts, pictures = run_page(page, folder)
    stale = [f"{picture.stored.name} is missing" for picture in pictures if not picture.stored.is_file()]
    for shown in texts:
        if difference := shown.excerpt.first_difference(shown.stored, shown.fresh):
            stale.append(f"{difference}:\n{shown.fresh}")
    return stale


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(DOCS.parent).as_posix())
def test_a_page_shows_what_its_examples_give(page, tmp_path):
    stale = stale_parts(page, tmp_path / "run")
    assert not stale, "\n".join([f"Run: python docs/tools/pages.py {page.relative_to(DOCS.parent)}", *stale])


SAMPLE = """
```csv title="data/lamps.csv"
lamps
12
```
<!-- file data/lamps.csv: lines 2 -->
```text
```
```python
import os, sys
from PIL import Image
count = 12
print("first", os.path.abspath("data"))
```
<!-- output -->
```text
```
```python
print(count, "lamps")
print("\\r 10%|#\\r   \\rwarning: dim", file=sys.stderr)
Image.new("RGB", (2400, 10)).save("wide.png")
```
<!-- output -->
```text
```
<!-- stderr -->
```text
```
<!-- picture: wide.png -->
![Wide](pictures/wide.png)
```sh
lightsim --no-such-flag  # refused
```
"""


def test_the_tool_fills_a_page_and_notices_when_it_goes_stale(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(SAMPLE)
    assert len(stale_parts(page, tmp_path / "empty")) == 5

    refresh(page)
    shown = [part["shown"] for part in PART.finditer(page.read_text()) if part["source"]]
    assert shown == ["12\n", "first data\n", "12 lamps\n", "warning: dim\n"]
    assert Image.open(tmp_path / "pictures/wide.png").width == 1200
    assert not stale_parts(page, tmp_path / "fresh")

    page.write_text(page.read_text().replace("count = 12", "count = 13"))
    (stale,) = stale_parts(page, tmp_path / "edited")
    assert "'12' where the example gives '13'" in stale


@pytest.mark.parametrize(
    "text",
    [
        "```python\nraise SystemExit(1)\n```\n",
        "```sh\nlightsim --version  # refused\n```\n",
        "```toml\nformat = 1\n```\n",
        "<!-- output -->\n\n```text\n```\n",
        "<!-- picture: none.png -->\n![None](none.png)\n",
    ],
)
def test_the_tool_refuses_a_broken_page(text, tmp_path):
    (tmp_path / "page.md").write_text(text)
    with pytest.raises(PageError):
        refresh(tmp_path / "page.md")


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("", "a\nb\n\nc\n\nd\n"),
        ("lines 1, 4-", "a\n...\nc\n\nd\n"),
        ("paragraphs 1-2; within 5%", "a\nb\n\nc\n"),
        ("matching ^(b|d); within 5%", "b\nd\n"),
    ],
)
def test_the_tool_cuts_excerpts(options, expected):
    assert Excerpt.parse(options).cut_from("a \nb\n\nc\n\nd\n\n") == expected


@pytest.mark.parametrize("options", ["lines 9", "matching z", "line 1"])
def test_the_tool_refuses_an_excerpt_that_is_not_there(options):
    with pytest.raises(ValueError):
        Excerpt.parse(options).cut_from("a\nb\n")


@pytest.mark.parametrize(
    ("options", "fresh", "agrees"),
    [
        ("", "4.28 ± 0.04 visits,\n  1,000 histories, 0.3 dark, in 9 s", True),
        ("", "4.31 ± 0.05 visits, 1,000 histories, 0.4 dark, in 2 min", True),
        ("", "4.50 ± 0.04 visits, 1,000 histories, 0.3 dark, in 3 s", False),
        ("", "4.28 ± 0.08 visits, 1,000 histories, 0.3 dark, in 3 s", False),
        ("", "-4.28 ± 0.04 visits, 1,000 histories, 0.3 dark, in 3 s", False),
        ("", "4.28 ± 0.04 trips, 1,000 histories, 0.3 dark, in 3 s", False),
        ("", "4.28 ± 0.04 visits, 1,000 histories, 0.3 dark", False),
        ("within 20%", "4.9 ± 0.04 visits, 950 histories, 0.3 dark, in 3 s", True),
        ("within 20%", "6.0 ± 0.04 visits, 950 histories, 0.3 dark, in 3 s", False),
    ],
)
def test_the_tool_forgives_noise_and_nothing_else(options, fresh, agrees):
    stored = "4.28 ± 0.04 visits, 1,000 histories, 0.3 dark, in 3 s"
    assert (Excerpt.parse(options).first_difference(stored, fresh) is None) == agrees
