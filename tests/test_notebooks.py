import os
import re
import sysconfig
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

FOLDER = Path(__file__).parents[1] / "notebooks"
FIGURES = {
    "1-one-granule": 4,
    "2-spring-thaw": 5,
    "3-cluster": 1,
    "4-validation": 1,
    "5-your-own-test": 3,
}
# Otherwise a failed !command would print its error and let the notebook go on.
STRICT_SHELL = """
def system(command, run=get_ipython().system):
    run(get_ipython().var_expand(command, depth=1))
    assert get_ipython().user_ns["_exit_code"] == 0, command
get_ipython().system = system
"""


def read(name):
    return nbformat.read(FOLDER / f"{name}.ipynb", as_version=4)


def test_every_notebook_is_run_here_and_holds_no_outputs():
    assert {path.stem for path in FOLDER.glob("*.ipynb")} == {*FIGURES}
    assert not any(cell.get("outputs") for name in FIGURES for cell in read(name).cells)


@pytest.mark.slow
@pytest.mark.parametrize("name", FIGURES)
def test_notebook_runs_in_an_empty_folder(name, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = read(name)
    notebook.cells.insert(0, nbformat.v4.new_code_cell(STRICT_SHELL))
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    nbformat.write(notebook, tmp_path / "executed.ipynb")

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert sum("image/png" in output.get("data", ()) for output in outputs) == FIGURES[name]
    for link in re.findall(r"\]\((.+?)\)", " ".join(cell.source for cell in notebook.cells)):
        assert (tmp_path / link if link.startswith("output/") else FOLDER / link).exists()
