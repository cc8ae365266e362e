"""Stopping the paths that reach a stated limit of collapse."""

from dataclasses import dataclass, replace

import numpy as np

from drpdee_cli.compute.arrays import Array, Indices
from drpdee_cli.models.escape import Stretch, hold, replays
from drpdee_cli.models.integrator import Track


@dataclass(frozen=True)
class LimitWatch:
    """A path has collapsed from the step at which any of these `signals` reaches 1 on either side."""

    signals: tuple[int, ...]

    def stop(self, stretch: Stretch, stops: Indices, track: Track, state: Array) -> Track:
        """Hold each path that collapsed where it reached the limit, in the `track` and in the final `state`."""
        watched = list(self.signals)
        # Far beyond the limit a path may have overflowed, so this asks which are not known to be within it.
        suspects = np.flatnonzero(~(np.maximum(track.high[-1], -track.low[-1])[watched] < 1).all(axis=0))
        if not len(suspects):
            return track
        collapsed = np.full(state.shape[1], np.inf)
        for paths, _, close in replays(stretch, suspects, int(stops[-1])):
            beyond = np.asarray((np.abs(close.value[:, watched]) >= 1).any(axis=1))
            for place in np.flatnonzero(beyond.any(axis=0)).tolist():
                index = int(beyond[:, place].argmax())
                collapsed[paths[place]] = stretch.first + index
                hold(track, state, paths[place], stops >= stretch.first + index, close, (index, place))
        return replace(track, collapsed=collapsed)
