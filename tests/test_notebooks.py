"""The notebooks run as they are stored. Their own assertions compare the students' steps with the receiver's."""

import ast
import importlib
import re

import nbformat
import pytest
from nbclient import NotebookClient

from tests.support import CAPTURES, ROOT

FOLDER = ROOT / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


@each_notebook
def test_it_runs_and_plots(path):
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": FOLDER}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert sum("image/png" in output.get("data", ()) for output in outputs) >= 2
    remarks = [output.text for output in outputs if output.get("name") == "stderr"]
    assert not [remark for remark in remarks if "building the font cache" not in remark]


@each_notebook
def test_it_is_stored_bare_and_ends_in_exercises(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)
    assert notebook.cells[-1].source.startswith("## Exercises")
    links = re.findall(r"\]\((.*?)\)", "".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown"))
    assert all((FOLDER / link).exists() for link in links)
    assert f"]({path.name})" in (FOLDER / "README.md").read_text(encoding="utf-8")


@each_notebook
def test_it_imports_only_what_the_manual_describes(path):
    manual = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md"))
    cells = nbformat.read(path, as_version=4).cells
    code = "\n".join(re.sub("(?m)^%.*", "", cell.source) for cell in cells if cell.cell_type == "code")
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("sdr_pws"):
            names = {alias.name for alias in node.names}
            assert node.module in manual and all(name in manual for name in names)
            assert names <= set(getattr(importlib.import_module(node.module), "__all__", names))


def test_the_captures_are_small_synthetic_and_described():
    assert sum(path.stat().st_size for path in CAPTURES.iterdir()) < 10e6
    for path in CAPTURES.glob("*.sigmf-meta"):
        assert '"sdr_pws:synthetic": true' in path.read_text(encoding="utf-8")
        assert f"| `{path.stem}` |" in (CAPTURES / "README.md").read_text(encoding="utf-8")
