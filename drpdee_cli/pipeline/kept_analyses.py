"""What `--force` and `--fresh` do with the analyses that a run directory keeps."""

import shutil
from pathlib import Path

from drpdee_cli.errors import RunError
from drpdee_cli.external.setup import KEPT_FOLDER
from drpdee_cli.pipeline.context import Options


def settle_kept_analyses(run_folder: Path, options: Options) -> None:
    """Discard them, or say that they stay. It comes once, before the first of the stages that are forced."""
    kept = run_folder / KEPT_FOLDER
    if not (count := sum(1 for _ in kept.glob("*.npz"))):
        return
    if not options.fresh:
        options.listener.note(
            f"The {count:,} analyses in {kept} are reused where their inputs are the same. "
            "After a change to the solver itself, use --fresh."
        )
        return
    try:
        shutil.rmtree(kept)
    except OSError as error:
        raise RunError(f"cannot discard {kept}: {error.strerror}. Choose another folder with --out.") from error
    options.listener.note(f"Discarded the {count:,} analyses in {kept}. After an interruption, go on with --force.")
