"""The reference in the repository says what the code says."""

import pytest
from reference import DOCS, PAGES, current_text


@pytest.mark.parametrize("name", PAGES)
def test_a_reference_page_is_current(name):
    assert (DOCS / name).read_text("utf-8") == current_text(name), "Run: python docs/tools/reference.py"
