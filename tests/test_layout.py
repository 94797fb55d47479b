import ast
import graphlib

import support

PACKAGE = support.ROOT / "tsemd"


def test_no_files_import_one_another_in_a_circle():
    files = {
        ".".join(path.relative_to(support.ROOT).with_suffix("").parts): path for path in PACKAGE.rglob("*.py")
    }
    imports = {
        module: {
            name
            for node in ast.walk(ast.parse(path.read_text()))
            if isinstance(node, ast.ImportFrom)
            for name in (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))
            if name in files
        }
        for module, path in files.items()
    }
    assert "tsemd.core.errors" in imports["tsemd.graph.plan"]
    graphlib.TopologicalSorter(imports).prepare()


def test_the_top_of_stages_is_the_papers_ten():
    assert len([path for path in (PACKAGE / "stages").glob("*.py") if path.stem != "__init__"]) == 10


def test_no_folder_is_a_heap():
    folders = {path.parent for path in PACKAGE.rglob("*.py")}
    assert max(len(list(folder.glob("[!_]*.py"))) for folder in folders) <= 18
