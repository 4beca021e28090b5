"""Where each result of a batch goes."""

import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from calul.errors import ComputationError, reason
from calul.files.atomic import Output, is_stream

RESULT_SUFFIX = ".result.h5"


def directory_in(output: str | None) -> Path | None:
    """Return the directory that `-o` names, by a closing slash or by being one; or None if it names a file."""
    if output is None or output == "-":
        return None
    return Path(output) if output.endswith(("/", os.sep)) or Path(output).is_dir() else None


def make_directory(directory: Path) -> None:
    try:
        directory.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ComputationError(f"{directory}: could not be made ({reason(error)}). Choose another directory.") from None


def stems(configs: Sequence[str]) -> list[str]:
    """Return a name for each config's results in a shared directory.

    It is the config's own stem. Namesakes gain their directories, so `o2/run.yaml` and `o3/run.yaml` give `o2_run`
    and `o3_run`.
    """
    paths = [Path(os.path.abspath("stdin" if config == "-" else config)) for config in configs]  # noqa: PTH100
    counts = Counter(path.stem for path in paths)
    shared_parents = {
        stem: os.path.commonpath([path.parent for path in paths if path.stem == stem])
        for stem, count in counts.items()
        if count > 1
    }
    return [
        "_".join([*path.parent.relative_to(shared_parents.get(path.stem, path.parent)).parts, path.stem])
        for path in paths
    ]


def with_suffix(output: Output, suffix: str) -> Output:
    """Return a config's own output for one point of a grid: `o3.result.h5` may become `o3_alpha=0.result.h5`."""
    if not suffix or output == "-" or is_stream(output) or not output.name:
        return output
    ending = RESULT_SUFFIX if output.name.endswith(RESULT_SUFFIX) else output.suffix
    return output.with_name(output.name.removesuffix(ending) + suffix + ending)
