def test_init_copies_the_course_and_overwrites_nothing(tmp_path, cli):
    notebooks = cli("init", "lessons", tmp_path, "--json").data["files"]
    assert notebooks == [str(path) for path in sorted(tmp_path.glob("[0-9][0-9]_*.ipynb"))] != []
    assert len(list(tmp_path.glob("solutions/*.ipynb"))) == len(notebooks)
    (tmp_path / "README.md").write_text("mine")
    assert cli("init", "lessons", tmp_path).code == 2
    assert (tmp_path / "README.md").read_text() == "mine"
