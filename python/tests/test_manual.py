import inspect
import re
import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat
from support import EXAMPLES, PATIENCE, ROOT

import dissent


def test_the_notebook_ends_with_figures_of_its_own_algorithm_and_no_warning():
    notebook = nbformat.read(EXAMPLES / "tour.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, timeout=PATIENCE).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    shown = [output.data for output in outputs if "data" in output]
    assert shown[0]["text/html"].count("<img") >= 3
    [figure] = [data["image/svg+xml"] for data in shown if "image/svg+xml" in data]
    assert all(name in figure for name in ("heavy-diffusion", "nids", "extra", "diging"))
    assert not [output.text for output in outputs if "Warning" in output.get("text", "")]


def test_the_code_of_the_manuals_page_runs_as_one_script():
    blocks = re.findall(r"^```python\n(.*?)^```", (ROOT / "docs" / "python.md").read_text(), re.DOTALL | re.MULTILINE)
    Path("script.py").write_text("\n".join(blocks))
    subprocess.run([sys.executable, "-W", "error", "script.py"], check=True, timeout=PATIENCE)
    assert "my-dgd" in Path("bits.svg").read_text()


def test_all_that_is_public_has_a_docstring():
    for name in dissent.__all__:
        item = getattr(dissent, name)
        members = vars(item).items() if isinstance(item, type) else []
        methods = [member for key, member in members if key[0] != "_" and not isinstance(member, item | type(None))]
        assert all(inspect.getdoc(one) for one in [item, *methods]), name
