"""An event's counts, as simulate stores them and the later stages take them up."""

from drpdee_cli.reliability import Counts, Event
from drpdee_cli.reliability.pooling import Pooled
from drpdee_cli.results import Data, Tree, described
from drpdee_cli.sampling.anchors import anchors
from drpdee_cli.sampling.ensemble import Ensemble
from drpdee_cli.sampling.sampler import WeightedSample


def described_anchors(event: Event, sample: WeightedSample) -> Tree:
    """A response's anchors, as a group to store."""
    levels, counts = anchors(event, sample.counts[event.name], sample.ensemble, sample.rises.get(event.name))
    return {"levels": Data(levels, "Levels below the thresholds that the samples miss"), "counts": described(counts)}


def pooled_counts(event: Event, simulated: Tree) -> Pooled:
    """From all the rounds, with a response's anchors."""
    if event.name in simulated.get("pooled", {}):
        return Pooled.from_tree(simulated["pooled"][event.name])
    counts, below = Counts(**simulated["counts"][event.name]), None
    if stored := simulated.get("anchors", {}).get(event.name):
        below = stored["levels"], Counts(**stored["counts"])
    elif event.is_response:  # the first release stored none
        below = anchors(event, counts, Ensemble(**simulated["samples"]), None)
    paths = simulated["accuracy"]["rounds"][0] if "accuracy" in simulated else simulated["model_runs"]
    return Pooled.of(simulated["samples"]["t"], event.thresholds, counts, paths, below)
