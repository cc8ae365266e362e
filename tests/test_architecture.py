"""The rules of docs/architecture.md that the import contracts cannot state."""

import ast
from collections import defaultdict
from pathlib import Path

import drpdee_cli

PACKAGE = Path(drpdee_cli.__file__).parent


def test_no_class_name_stands_twice_but_for_a_section_and_what_it_describes():
    places = defaultdict(list)
    for path in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ClassDef):
                places[node.name.lstrip("_"), path.relative_to(PACKAGE).parts[0] == "case"].append(path.name)
    assert {name: files for (name, _), files in places.items() if len(files) > 1} == {}


def test_each_stage_is_one_file():
    from drpdee_cli.pipeline.registry import STAGES

    files = {path.stem for path in (PACKAGE / "stages").glob("*.py")} - {"__init__"}
    assert files == {name.replace("-", "_") for name in STAGES}
