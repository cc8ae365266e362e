"""The commands that run stages."""

from collections.abc import Callable
from typing import Annotated

import typer

from drpdee_cli.cli.messages import say
from drpdee_cli.cli.options import Call, case_command
from drpdee_cli.pipeline.registry import Stage

ShardOption = Annotated[
    str | None, typer.Option(metavar="I/N", help="Compute only part I of N. The same command without it joins them.")
]
SchedulerOption = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Send the analyses to this Dask cluster.")]
FreshOption = Annotated[
    bool, typer.Option("--fresh", help="As --force, and discard an outside solver's kept analyses.")
]


@case_command
def run(call: Call, scheduler: SchedulerOption = None, fresh: FreshOption = False) -> None:
    """Run every stage that the case asks for and that is not up to date, then write the report."""
    _run(call, None, scheduler=scheduler, fresh=fresh)


def stage_command(stage: Stage) -> Callable[..., None]:
    """The command that runs one stage."""

    def whole(call: Call) -> None:
        _run(call, stage.name)

    def analysing(call: Call, fresh: FreshOption = False) -> None:
        _run(call, stage.name, fresh=fresh)

    def divisible(
        call: Call, shard: ShardOption = None, scheduler: SchedulerOption = None, fresh: FreshOption = False
    ) -> None:
        _run(call, stage.name, shard, scheduler, fresh)

    return case_command(divisible if stage.shardable else analysing if stage.analyses else whole)


def _run(
    call: Call, stage: str | None, shard: str | None = None, scheduler: str | None = None, fresh: bool = False
) -> None:
    from drpdee_cli import api
    from drpdee_cli.cli.tables import print_results
    from drpdee_cli.report.summary import summarise

    results = api.run(
        call.case,
        stage,
        out=call.out,
        workers=call.workers,
        force=call.force,
        fresh=fresh,
        shard=shard,
        scheduler=scheduler,
        listener=call.listener,
    )
    if call.as_json:
        call.print_json(summarise(results))
    elif not shard:
        print_results(results, call.stdout)
    for warning in results.warnings:
        say(warning, "warning")
    if stage in (None, "report"):
        call.listener.note(f"Report: {call.folder / 'report.html'}")
