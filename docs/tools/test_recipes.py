"""The recipes stay short, public and checked."""

import re
from pathlib import Path

RECIPES = re.findall(r"```python\n(.*?)```", (Path(__file__).parents[1] / "guides/recipes.md").read_text("utf-8"), re.S)


def test_each_recipe_is_short_uses_public_names_and_checks_itself():
    assert len(RECIPES) == 10
    for recipe in RECIPES:
        assert len(recipe.splitlines()) <= 25
        assert not re.search(r"\._|from lightsim|import lightsim\.", recipe)
        assert "import lightsim as ls" in recipe and "\nassert " in recipe
