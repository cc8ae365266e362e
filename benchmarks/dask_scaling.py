"""Two Dask workers against one, and what a task costs the scheduler and the job that submits it.

python benchmarks/dask_scaling.py [--seconds 60]     0 seconds measures the cost of a task alone
"""

import argparse
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from distributed import Client, LocalCluster
from processes import FRAME

import drpdee_cli
from drpdee_cli.execution.dask import SECONDS_PER_THREAD, connect
from drpdee_cli.execution.ledger import Ledger
from drpdee_cli.pipeline.remote import Errand
from drpdee_cli.reliability import tally

TASKS = 2000
WORKERS = 1000
TURNS = 3


def cluster(workers: int) -> LocalCluster:
    return LocalCluster(n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)


def stage_seconds(address: str, paths: int, out: Path) -> float:
    case = drpdee_cli.load_case(FRAME, {"mcs.paths": paths})
    return drpdee_cli.run(case, "mcs", out=out, force=True, scheduler=address).seconds["mcs"]


def speed_up(seconds: float) -> None:
    """The machine's speed drifts, so the two clusters take turns."""
    with tempfile.TemporaryDirectory() as out, cluster(1) as one, cluster(2) as two:
        addresses, ratios = (one.scheduler_address, two.scheduler_address), []
        for address in addresses:
            stage_seconds(address, 5000, Path(out))
        paths = round(10_000 * seconds / stage_seconds(addresses[0], 10_000, Path(out)))
        for _ in range(TURNS):
            alone, together = (stage_seconds(address, paths, Path(out)) for address in addresses)
            ratios.append(alone / together)
            print(f"{paths:,} paths: {alone:.1f} s on one worker, {together:.1f} s on two", flush=True)
    print(f"Two workers over one, the median: {np.median(ratios):.2f}")


def no_work(errand: Errand, span: range) -> dict:
    """A task as large as a real one, going out and coming back, that takes no time."""
    return tally.tally_values(np.linspace(-1, 1, 808).reshape(101, 1, 8), 0)


def task_cost() -> None:
    errand = Errand(drpdee_cli.load_case(FRAME), print, None, 1)
    # The scheduler and the client both run in this process, so its CPU time is the whole serial part.
    with cluster(2) as running, Client(running), connect(running.scheduler_address, None, None, print) as connection:
        for tasks in (20, TASKS):
            ledger, started = Ledger(tasks, 1, tally.merge_tallies), time.process_time()
            for span, result in connection.as_finished(partial(no_work, errand), ledger.missing(range(tasks))):
                ledger.add(span, result)
        cost = (time.process_time() - started) / TASKS
    length = WORKERS * SECONDS_PER_THREAD
    print(f"Scheduler, client and merge: {1000 * cost:.1f} ms of CPU a task")
    print(f"{WORKERS} workers get tasks of {length / 2:g} to {length:g} s,", end=" ")
    print(f"which keep the scheduler and the client at most {2 * WORKERS * cost / length:.0%} busy")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="the length of the run on one worker")
    length = parser.parse_args().seconds
    task_cost()
    if length:
        speed_up(length)
