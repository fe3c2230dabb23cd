import re
import sys
from html import unescape

import pytest

import msiam


def test_without_the_extra_things_show_themselves_without_pictures(monkeypatch, hostile):
    monkeypatch.setitem(sys.modules, "pygraphviz", None)
    program = msiam.parse(f"-- {hostile}\nflip[1/3] new")
    assert program.net._repr_svg_() is None
    plain = re.sub(r'</?span( style="[^"]*")?>| style="[^"]*"(?=>)', "", program._repr_html_())
    source = re.search(r"<pre>([^<>]*)</pre><p>type a, probabilistic memory</p></div>", plain)[1]
    assert unescape(source) == f"-- {hostile}\nflip[1/3] new"
    assert "0.3333333333 = 1/3" in msiam.run(program)._repr_html_()


def test_only_the_source_of_a_pcf_program_is_coloured():
    assert re.search(
        r'<span style="color: #\w+; font-weight: bold">let</span>', msiam.parse("let x = 1 in x")._repr_html_()
    )
    assert "<pre>OPENQASM 3; qubit q;</pre>" in msiam.parse("OPENQASM 3; qubit q;")._repr_html_()


def test_the_tutorial_runs_and_shows_everything(examples, tmp_path, monkeypatch):
    for library in ("pygraphviz", "matplotlib", "ipykernel"):
        pytest.importorskip(library, reason="the tutorial needs the extra `view`, and Jupyter")
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    notebook = nbformat.read(examples.parent / "docs" / "tutorial.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, timeout=120, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert [output for output in outputs if output.output_type == "error"] == []
    shown = [output.get("data", {}) for output in outputs]
    pages = "\n".join(data.get("text/html", "") for data in shown)
    assert all(part in pages for part in ("<iframe", "<svg", "<table>", "= 1/2"))
    assert all(any(kind in data for data in shown) for kind in ("image/svg+xml", "image/png"))
    assert "$copy" in "".join(output.get("text", "") for output in outputs)
