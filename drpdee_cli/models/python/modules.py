"""Python keeps a module that it has imported. A user's must be read again, since its file may have changed."""

import importlib
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from drpdee_cli.models.python.imports import PRODUCT, local_modules

_LOCK = threading.RLock()
_loaded: dict[str, Path] = {}
_added: set[Path] = set()
_loaded_for: dict[Path, list[Path]] = {}


@contextmanager
def importing_afresh(file: Path) -> Iterator[None]:
    """Let the block import from the file's folder, and from the files as they are now."""
    with _LOCK:
        for name in [*_loaded, *_modules_in(file.parent, among=local_modules(file))]:
            sys.modules.pop(name, None)
        _loaded.clear()
        importlib.invalidate_caches()
        folders, known, no_bytecode = list(sys.path), set(sys.modules), sys.dont_write_bytecode
        sys.path.insert(0, str(file.parent))
        sys.dont_write_bytecode = True  # it would hide an edit that keeps a file's size and its second
        try:
            yield
        finally:
            sys.path.remove(str(file.parent))
            sys.dont_write_bytecode = no_bytecode
            _added.update(Path(folder).absolute() for folder in sys.path if folder not in folders)
            for folder in (file.parent, *_added):
                _loaded.update({name: path for name, path in _modules_in(folder).items() if name not in known})
            _loaded_for[file] = sorted(_loaded.values())


def modules_loaded_for(file: Path) -> list[Path]:
    """What its last run imported from its folder, or from one that it put on the path."""
    return _loaded_for.get(file, [])


def _modules_in(folder: Path, among: list[Path] | None = None) -> dict[str, Path]:
    """The imported modules whose names lead from this folder to their files."""
    found = {}
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if (
            isinstance(file, str)
            and name != "__main__"
            and not name.startswith(PRODUCT)
            and file.startswith(str(folder))
        ):
            place = folder.joinpath(*name.split("."))
            if Path(file) in (place.with_name(f"{place.name}.py"), place / "__init__.py"):
                found[name] = Path(file).resolve()
    return {name: path for name, path in found.items() if among is None or path in among}
