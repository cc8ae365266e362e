"""The example cases: every YAML file in `configs/`, with the files that it names.

An example's first comment describes it. A comment `# needs: a b` adds files that no value names, and
`# prepare: module:function` names a function that is called with the new case file, to generate the rest.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from importlib import import_module
from pathlib import Path
from typing import Any

from drpdee_cli.errors import InputError

_PACKAGE = Path(__file__).parents[1]
# A wheel holds the folder inside the package; a checkout has it beside the package.
FOLDER = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"


@dataclass(frozen=True)
class Example:
    """One example, by its case file."""

    path: Path

    @property
    def description(self) -> str:
        """The first sentence of its opening comment."""
        opening = re.match(r"(?:#.*\n)*", self._text())
        return " ".join(re.sub(r"(?m)^#", "", opening[0] if opening else "").split()).partition(". ")[0].rstrip(".")

    def files(self) -> list[Path]:
        """The case file and all that it needs, relative to its folder."""
        from drpdee_cli.case.document import parse

        folder = self.path.parent
        found = {self.path}
        for text in (*_texts(parse(self._text()).data), *self._comments("needs")):
            pattern = re.sub(r"^\{\w+\}/", "", text)
            if re.fullmatch(r"\w[\w*?./-]*", pattern) and ".." not in pattern:
                found |= {path for match in folder.glob(pattern) for path in (match, *match.rglob("*"))}
        return sorted(path.relative_to(folder) for path in found if path.is_file() and "__pycache__" not in path.parts)

    def write(self, target: Path, force: bool = False) -> list[Path]:
        """Copy the example into a folder, and return the files. Without `force`, no edited file is overwritten."""
        contents = {target / name: (self.path.parent / name).read_bytes() for name in self.files()}
        edited = [path for path, content in contents.items() if path.exists() and path.read_bytes() != content]
        if edited and not force:
            raise InputError(f"{edited[0]} exists and differs from the example; move it away, or add --force")
        for path, content in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        for entry in self._comments("prepare"):
            module, function = entry.split(":")
            getattr(import_module(module), function)(target / self.path.name)
        return list(contents)

    def _text(self) -> str:
        return self.path.read_text(encoding="utf-8")

    def _comments(self, word: str) -> list[str]:
        return " ".join(re.findall(rf"(?m)^# {word}:(.*)", self._text())).split()


def examples() -> dict[str, Example]:
    """All the examples, by name."""
    return {path.stem: Example(path) for path in sorted(FOLDER.glob("*.yaml"), key=lambda path: path.stem)}


def find_example(name: str) -> Example:
    """The example of this name."""
    known = examples()
    if example := known.get(name.removesuffix(".yaml")):
        return example
    close = "".join(f" Did you mean {match}?" for match in get_close_matches(name, known, n=1))
    raise InputError(f"there is no example {name}.{close} `drpdee new` lists them.")


def _texts(data: Any) -> Iterator[str]:
    if isinstance(data, str):
        yield data
    elif isinstance(data, dict | list):
        for item in data.values() if isinstance(data, dict) else data:
            yield from _texts(item)
