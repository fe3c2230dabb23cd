"""No modules import one another in a circle, not even inside functions, where Python would let it pass."""

import grimp
import networkx

PACKAGES = ("msiam_base", "memories", "nets", "pcf", "calculi", "msiam")


def circles(*packages):
    graph = grimp.build_graph(*packages, exclude_type_checking_imports=True, cache_dir=None)
    imports = networkx.DiGraph({module: graph.find_modules_directly_imported_by(module) for module in graph.modules})
    return sorted(sorted(part) for part in networkx.strongly_connected_components(imports) if len(part) > 1)


def test_no_import_closes_a_circle():
    assert circles(*PACKAGES) == []


def test_a_circle_through_a_function_is_found(tmp_path, monkeypatch):
    package = tmp_path / "circular"
    package.mkdir()
    (package / "__init__.py").touch()
    (package / "a.py").write_text("import circular.b\n")
    (package / "b.py").write_text("def late():\n    import circular.a\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert circles("circular") == [["circular.a", "circular.b"]]
