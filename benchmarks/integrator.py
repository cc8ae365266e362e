"""Paths per second of the integrator: against the C baseline, on all cores, and for Python models.

usage: python benchmarks/integrator.py [--seconds 0.4] [--cpu-time]

The things compared are timed by turns, and each figure is a median. On an x86 machine with AVX-512 the one-core figures
are taken again without it, for both the integrator and the baseline. The baseline is left out where it is absent.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import baseline
import numpy as np
from llvmlite.binding import get_host_cpu_features
from tables import table

from drpdee_cli.assembly import build_problem
from drpdee_cli.case.loader import load_case, vary
from drpdee_cli.compute.threads import available_cpus, thread_map
from drpdee_cli.models.built_in import run_whole
from drpdee_cli.models.python.scalar import compile_by_path

ROOT = Path(__file__).resolve().parents[1]
CHUNK, TURNS, SECONDS = 256, 7, 0.4
BASELINE_CASES = ("frame10-white", "plastic-white")

# For each built-in case: the file that writes it in Python, its number of forces, and its parameters.
FRAME = {"mass": 2.6e5, "stiffness": [87890625] + [85333333.33] * 9, "a": 0.203251, "b": 0.00926004, "alpha": 0.04}
FRAME |= {"beta": 15, "gamma": 150, "strength": 1000, "softening": 1000}
FRAME |= {"zeta": 0.99, "p": 1000, "q": 0.25, "psi": 0.05, "d_psi": 5, "lam": 0.5}
IN_PYTHON = {
    "frame10-white": ("frame.py", 1, FRAME),
    "duffing-chain": ("duffing.py", 10, {"mass": 1, "stiffness": 1, "alpha": 1, "dashpot": 0.5}),
    "vibro-impact": ("impact.py", 2, {"k": 0.5, "gap": 0.5, "contact": 100}),
}


def speed(problem, system, paths, workers=1, cpu_time=False):
    """Paths per second of whole analyses, with the running extremes that first passage needs."""
    clock, chunks = time.process_time if cpu_time else time.perf_counter, workers * -(-paths // CHUNK)

    def chunk(index):
        run_whole(
            system,
            problem.analyser.batch("benchmark", range(index * CHUNK, (index + 1) * CHUNK)),
            np.array([problem.analyser.steps]),
        )

    start = clock()
    thread_map(chunk, range(chunks), workers)
    return chunks * CHUNK / (clock() - start)


def by_turns(timers, seconds):
    """The median speed of each `timer(paths)`. Short turns give each the same share of a machine's changing moods."""
    sizes = [round(max(timer(CHUNK), timer(CHUNK)) * seconds) for timer in timers]
    return np.median([[timer(size) for timer, size in zip(timers, sizes, strict=True)] for _ in range(TURNS)], axis=0)


def side_by_side(name, cores=1, seconds=SECONDS, cpu_time=False, without_avx512=False):
    """Our speed on a case, and the baseline's if there is one."""
    problem = build_problem(load_case(ROOT / "configs" / f"{name}.yaml"))
    program = baseline.build(name, ("-mno-avx512f",) if without_avx512 else ())
    timers = [partial(speed, problem, problem.analyser.system(), workers=cores, cpu_time=cpu_time)]
    timers += [partial(program.speed, cores=cores, cpu_time=cpu_time)] if program else []
    return by_turns(timers, seconds / cores)


def against_baseline(seconds=SECONDS, cpu_time=False, without_avx512=False):
    """Rows of: case, cores, instructions, and the speeds."""
    instructions, most = "AVX2" if without_avx512 else "native", 1 if without_avx512 or cpu_time else available_cpus()
    rows = [
        [name, cores, instructions, *side_by_side(name, cores, seconds, cpu_time, without_avx512)]
        for name in BASELINE_CASES
        for cores in sorted({1, most})
    ]
    if not without_avx512 and get_host_cpu_features().get("avx512f"):
        # Numba reads its target on import, so this needs a process of its own.
        target = {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": "+avx2,+fma"}
        command = [sys.executable, __file__, "--without-avx512", f"--seconds={seconds}", *["--cpu-time"] * cpu_time]
        rows += json.loads(subprocess.check_output(command, env=os.environ | target))
    return sorted(rows, key=lambda row: row[0])


def baseline_table(rows):
    def cells(name, cores, instructions, ours, theirs=None):
        compared = (f"{theirs:,.0f}", f"{ours / theirs:.2f}") if theirs else ("absent", "")
        return name, cores, instructions, f"{ours:,.0f}", *compared

    heading = ["case", "cores", "instructions", "drpdee (paths/s)", "C baseline (paths/s)", "ratio"]
    return table(heading, (cells(*row) for row in rows))


def python_models(seconds, cpu_time):
    for name, (file, forces, parameters) in IN_PYTHON.items():
        case = load_case(ROOT / "configs" / f"{name}.yaml")
        built_in = build_problem(case)
        model = {"type": "python", "file": str(ROOT / "benchmarks" / "python_models" / file), "forces": forces}
        model |= {"states": built_in.structure.size, "dofs": case.model.dofs, "parameters": parameters}
        own = build_problem(vary(case, {"model": model}))
        speed(built_in, built_in.system(), CHUNK)  # so that the compile time below is the model's alone
        start = time.process_time()
        if notes := own.prepare():
            sys.exit(notes[0])
        compiling, system = time.process_time() - start, own.system()
        by_path = replace(system.model, rates=compile_by_path(own.structure.trials().equations))
        pairs = [(built_in, built_in.system()), (own, system), (own, replace(system, model=by_path))]
        reference, *others = by_turns([partial(speed, *pair, cpu_time=cpu_time) for pair in pairs], seconds)
        yield name, f"{reference:,.0f}", *(f"{other / reference:.2f}" for other in others), f"{compiling:.1f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=SECONDS, help="length of each turn")
    parser.add_argument("--cpu-time", action="store_true", help="one core only, by CPU time: for a busy machine")
    parser.add_argument("--without-avx512", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    rows = against_baseline(options.seconds, options.cpu_time, options.without_avx512)
    if options.without_avx512:
        print(json.dumps(rows))
        return
    print(baseline_table(rows), end="\n\n", flush=True)
    heading = ["case", "built in (paths/s)", "Python, as a share", "path by path, as a share", "compiling (s)"]
    print(table(heading, python_models(options.seconds, options.cpu_time)))


if __name__ == "__main__":
    main()
