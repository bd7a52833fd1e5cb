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


def code_of(page):
    return "\n".join(re.findall(r"^```python\n(.*?)^```", (ROOT / "docs" / page).read_text(), re.DOTALL | re.MULTILINE))


def test_the_code_of_the_manuals_page_runs_as_one_script():
    Path("script.py").write_text(code_of("python.md"))
    subprocess.run([sys.executable, "-W", "error", "script.py"], check=True, timeout=PATIENCE)
    assert "my-dgd" in Path("bits.svg").read_text()


def test_the_page_on_networks_ends_with_its_figure():
    """It gets a few small images in place of MNIST, and a network to match."""
    Path("mnist").symlink_to(ROOT / "tests" / "fixtures" / "digits")
    code = code_of("neural.md").replace("784", "42").replace('"epochs": 10', '"epochs": 4')
    exec(code.replace("tune=True", "repeats=1"), {})
    assert all(name in Path("accuracy.svg").read_text() for name in ("dgd", "choco", "top 750, f16", "skewed shares"))


def test_all_that_is_public_has_a_docstring():
    for name in dissent.__all__:
        item = getattr(dissent, name)
        members = vars(item).items() if isinstance(item, type) else []
        methods = [member for key, member in members if key[0] != "_" and not isinstance(member, item | type(None))]
        assert all(inspect.getdoc(one) for one in [item, *methods]), name
