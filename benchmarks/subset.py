"""Subset simulation of frame10-white by OpenTURNS, on our own integrator.

usage: python benchmarks/subset.py SAMPLES_PER_LEVEL THRESHOLD [SEED]

The inputs are the 2,000 standard normals of the white noise. The conditional probability (0.1) and the proposal's range
(2) are the library's defaults, which its manual's example keeps too.
"""

import sys

import numpy as np
import openturns as ot
from processes import FRAME
from scipy.special import ndtri

from drpdee_cli import load_case
from drpdee_cli.assembly import build_problem
from drpdee_cli.compute.lanes import WIDTH
from drpdee_cli.compute.threads import available_cpus, thread_map
from drpdee_cli.models.analyser import Batch

CHAIN = 10  # one over the conditional probability


def peak_function(workers: int) -> ot.Function:
    """The roof's largest absolute displacement, for many samples of the normals' probabilities."""
    problem = build_problem(load_case(FRAME))
    signal = problem.question.responses[0].signals[0]

    def some(uniforms):
        ids, noise = np.arange(len(uniforms)), ndtri(uniforms)
        found = problem.analyser.analyse(
            Batch(ids, ids.astype(np.uint64), np.zeros((len(ids), 0)), noise.T[:, None]),
            np.array([problem.analyser.steps]),
        )
        return np.maximum(found.high[0, signal], -found.low[0, signal])

    def peaks(sample):
        inputs = np.asarray(sample)
        size = WIDTH * -(-len(inputs) // (WIDTH * workers))
        return np.concatenate(thread_map(some, np.split(inputs, range(size, len(inputs), size)), workers))[:, None]

    return ot.PythonFunction(problem.analyser.steps, 1, func_sample=peaks)


def sampler(threshold: float) -> ot.SubsetSampling:
    """The algorithm, which can be run many times."""
    peak = peak_function(available_cpus())
    # The library samples standard normals however the inputs are declared. With so many, an `ot.Normal` does not fit in
    # memory, and a `JointDistribution` spends forty analyses' time on transforming each sample.
    noise = ot.RandomVector(ot.IndependentCopula(peak.getInputDimension()))
    return ot.SubsetSampling(ot.ThresholdEvent(ot.CompositeRandomVector(peak, noise), ot.Greater(), threshold))


def estimate(algorithm: ot.SubsetSampling, samples: int, seed: int, lower: tuple[float, ...] = ()) -> list[tuple]:
    """The analyses used and the Pf found: for any `lower` thresholds, and then for the algorithm's own.

    A run for a lower threshold would be the start of this run, so it is read from this one and charged its part.
    """
    ot.RandomGenerator.SetSeed(seed)
    # The manual advises blocks for a model that takes batches. One move of every chain is the largest block in which
    # no sample needs another's result.
    algorithm.setBlockSize(samples // CHAIN)
    algorithm.setMaximumOuterSampling(CHAIN)
    algorithm.setKeepSample(bool(lower))
    try:
        algorithm.run()
    except TypeError as error:
        # Its estimate of its own variance can come out negative, which it notices only when the last level is done.
        if "variance estimate" not in str(error):
            raise
    levels, reached = np.array(algorithm.getThresholdPerStep()), [1.0, *algorithm.getProbabilityEstimatePerStep()]
    assert len(reached) == len(levels) + 1 and levels[-1] == algorithm.getEvent().getThreshold()
    found = []
    for threshold in lower:
        last = int(np.argmax(levels >= threshold))
        share = np.mean(np.array(algorithm.getOutputSample(last)) > threshold)
        found.append(((last + 1) * samples, float(reached[last] * share)))
    return [*found, (len(levels) * samples, reached[-1])]


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4):
        sys.exit(__doc__)
    seed = int(sys.argv[3]) if sys.argv[3:] else 1
    [(analyses, pf)] = estimate(sampler(float(sys.argv[2])), int(sys.argv[1]), seed)
    print(f"Pf = {pf:.3g} from {analyses:,} analyses")
