"""The modules beside a user's Python file that it imports, found without running it."""

import ast
from collections.abc import Iterator
from pathlib import Path

from drpdee_cli.errors import InputError
from drpdee_cli.formats.text import read_text

PRODUCT = __name__.partition(".")[0]


def local_modules(file: Path) -> list[Path]:
    """Their files, at any depth of importing. One that cannot be parsed is blamed when it is run."""
    found, waiting = {file}, [file]
    while waiting:
        fresh = set(_imported_by(waiting.pop(), file.parent)) - found
        found |= fresh
        waiting += fresh
    return sorted(found - {file})


def _imported_by(module: Path, root: Path) -> Iterator[Path]:
    try:
        tree = ast.parse(read_text(module))
    except (InputError, SyntaxError, ValueError):
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield from _files_along(root, alias.name)
        elif isinstance(node, ast.ImportFrom) and node.level <= len(module.parents):
            start = module.parents[node.level - 1] if node.level else root
            for alias in node.names:
                yield from _files_along(start, ".".join(filter(None, [node.module, alias.name])))


def _files_along(folder: Path, dotted: str) -> Iterator[Path]:
    """Importing a.b runs a's __init__.py, and then b."""
    for name in dotted.split(".") if not dotted.startswith(PRODUCT) else ():
        yield from filter(Path.is_file, (folder / name / "__init__.py", folder / f"{name}.py"))
        folder /= name
