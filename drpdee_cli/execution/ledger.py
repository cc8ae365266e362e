"""Joining the results of chunks in an order that does not depend on who computed them, or when.

Floating-point sums depend on their order. So results are merged along one fixed binary tree: two spans are joined only
if they are the two halves of an aligned span of 2^k chunks. Any set of finished chunks then collapses to the same few
spans with the same bits, whatever the workers, shards and restarts, and memory grows only with the tree's depth.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterator
from functools import reduce

from drpdee_cli.compute.work import Merge
from drpdee_cli.results import Tree


class Ledger:
    """The finished spans of `total` items, cut into chunks of `size`. With no `merge`, every chunk stays apart."""

    def __init__(self, total: int, size: int, merge: Merge | None) -> None:
        self.total, self.size, self.merge = total, size, merge
        self.spans: dict[range, Tree] = {}

    @property
    def done(self) -> int:
        """The number of items that are finished."""
        return sum(map(len, self.spans))

    def add(self, span: range, result: Tree) -> None:
        """Record a span that overlaps no other, and join it with its finished neighbours."""
        joined = []
        while self.merge and (sibling := self._sibling(span)) in self.spans:
            first, second = (result, self.spans[sibling])[:: 1 if span.start < sibling.start else -1]
            result = self.merge(first, second)
            joined.append(sibling)
            span = range(min(span.start, sibling.start), max(span.stop, sibling.stop))
        if joined:
            # One assignment, so that an interruption finds each item counted exactly once.
            self.spans = {key: value for key, value in self.spans.items() if key not in joined} | {span: result}
        else:
            self.spans[span] = result

    def restore(self, saved: Tree) -> None:
        """Take over the saved spans that fit. They may overlap ours, or come from a run with another total."""
        for key, result in saved.items():
            span = range(*map(int, key.split("-")))
            whole = len(span) % self.size == 0 and span.stop <= self.total
            if not (whole or span.stop == self.total) or any(_holds(ours, span) for ours in self.spans):
                continue
            self.spans = {ours: value for ours, value in self.spans.items() if not _holds(span, ours)}
            self.add(span, result)

    def saved(self) -> Tree:
        """The spans, as `restore` takes them."""
        return {f"{span.start}-{span.stop}": result for span, result in self.spans.items()}

    def share(self, index: int, count: int) -> range:
        """The items of shard `index` (from 1) of `count`: a run of whole chunks."""
        chunks = -(-self.total // self.size)
        start, stop = (min(self.total, chunks * edge // count * self.size) for edge in (index - 1, index))
        return range(start, stop)

    def missing(self, wanted: range, longest: Callable[[int], float] = lambda remaining: 0) -> Iterator[range]:
        """Cover what is unfinished of `wanted` with spans of the tree: single chunks, or up to `longest` items."""
        finished = sorted(self.spans, key=lambda span: span.start)
        starts = [span.start for span in finished]
        start = wanted.start
        while start < wanted.stop:
            following = bisect_right(starts, start)
            if following and start < finished[following - 1].stop:
                start = finished[following - 1].stop
                continue
            limit = min([wanted.stop, *starts[following : following + 1]])
            length, most = self.size, min(limit - start, longest(wanted.stop - start))
            while self.merge and start % (2 * length) == 0 and 2 * length <= most:
                length *= 2
            yield range(start, min(start + length, limit))
            start += length

    def in_order(self) -> list[Tree]:
        """The results of the spans, from first to last."""
        return [self.spans[span] for span in sorted(self.spans, key=lambda span: span.start)]

    def merged(self) -> Tree:
        """The result of all the spans together."""
        assert self.merge
        return reduce(self.merge, self.in_order())

    def _sibling(self, span: range) -> range:
        """The other half of the span's parent. A short last chunk has none, so that a longer run can replace it."""
        if len(span) % self.size:
            return range(0)
        start = span.start + (-len(span) if span.start // len(span) % 2 else len(span))
        return range(start, start + len(span))


def _holds(outer: range, inner: range) -> bool:
    return outer.start <= inner.start and inner.stop <= outer.stop
