"""Warnings travel with the piece of work that raised them, through checkpoints, shards and Dask workers."""

from collections.abc import Callable
from typing import Any

import numpy as np

from drpdee_cli.compute.work import Merge, Work, overheard
from drpdee_cli.results import Tree, plain


def with_warnings(compute: Callable[..., Tree], *arguments: Any) -> Tree:
    """What `compute` returns, packed with what it warns of."""
    with overheard() as warnings:
        return _packed(plain(compute(*arguments)), warnings)


def merged(merge: Merge, one: Tree, other: Tree) -> Tree:
    """Two packs as one."""
    return _packed(merge(one["result"], other["result"]), {*one.get("warnings", ()), *other.get("warnings", ())})


def unpacked(pack: Tree, work: Work) -> Tree:
    """The result alone, with its warnings passed on."""
    for warning in pack.get("warnings", ()):
        work.warn(str(warning))
    return pack["result"]


def _packed(result: Tree, warnings: set[str]) -> Tree:
    # Sorted, since threads warn in any order.
    return {"result": result} | ({"warnings": np.array(sorted(map(str, warnings)))} if warnings else {})
