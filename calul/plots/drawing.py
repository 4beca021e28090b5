"""From results to an image file. Importing this does not import matplotlib; drawing does."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from calul import text
from calul.errors import InputError
from calul.files import atomic
from calul.files.atomic import Output
from calul.files.reading import File
from calul.kinds.registry import quantity
from calul.results.layouts import Layout
from calul.results.result import Labelled, Result, free_parameters
from calul.results.storage import open_result

_METADATA: dict[str, dict[str, None]] = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}


def require(path: Path) -> None:
    """Fail now if no figure could be drawn."""
    if find_spec("matplotlib") is None:
        raise InputError("plots need matplotlib. Install the extra calul[plot], or `pip install matplotlib`.")
    if path.suffix.lower()[1:] not in _METADATA:
        raise InputError(f"{path}: the name does not say which format to draw. End it in .png, .pdf or .svg.")


def check_target(path: Path, inputs: atomic.Protected, results: Iterable[Output]) -> None:
    for result in results:
        if result == "-" or atomic.is_stream(result):
            raise InputError("--plot draws the stored result. Name a file with -o, or pipe into `calul plot -`.")
        if atomic.identity(result) == atomic.identity(path):
            raise InputError(f"{path}: would hold both the result and the plot. Give each its own name.")
    atomic.check_target(path, inputs)


def _views(result: Result) -> dict[str, Callable[[Labelled], Any]]:
    """Those that a result has. But for a map, the first is its default."""
    from calul.plots import envelopes, map_views, modes, posterior, scans, spectrum

    if (layout := Layout.of(result)) is Layout.MAP:
        return {name: partial(map_views.draw, view=name) for name in ("spectrum", "sky", "histogram")}
    candidates = (
        ("modes", modes.modes, layout is Layout.MODES),
        ("multipoles", modes.multipoles, layout is Layout.MULTIPOLES),
        ("scan", scans.draw, layout is Layout.SCAN),
        ("spectrum", spectrum.draw, "spectrum/upper_limit" in result),
        ("posterior", posterior.draw, layout is Layout.SINGLE),
        ("parameters", posterior.parameters, bool(free_parameters(result))),
        ("envelopes", envelopes.draw, any(name.startswith("envelope/") for name in result.datasets)),
    )
    return {name: view for name, view, applies in candidates if applies}


def _chosen(results: Labelled, view: str | None) -> Callable[[Labelled], Any]:
    from calul.plots import map_views

    stored = [result for _, result in results]
    first, *others = map(_views, stored)
    shared = {name: drawer for name, drawer in first.items() if all(name in own for own in others)}
    if len({quantity(result).family for result in stored}) > 1:  # These views do not show what the limit is on.
        shared = {name: shared[name] for name in shared if name in ("parameters", "envelopes")}
        shared |= {"spectrum": first["spectrum"]} if all("spectrum/upper_limit" in one for one in stored) else {}
    maps = {Layout.of(result) is Layout.MAP for result in stored}
    if not shared or len(maps) > 1:
        raise InputError("these results are of different kinds, and share no axes. Plot each kind on its own.")
    if view and view not in shared:
        raise InputError(f"--view {view} does not apply here. Use {text.listed(list(shared), 'or')}, or leave it out.")
    return partial(map_views.draw, view=view) if maps.pop() else shared[view or next(iter(shared))]


def draw(results: Labelled, path: Path, view: str | None = None) -> None:
    import matplotlib

    from calul.plots import style

    with matplotlib.rc_context(style.SETTINGS):
        figure = _chosen(results, view)(results)
        style.thin_ticks(figure)
        suffix = path.suffix.lower()[1:]
        with atomic.replacing(path) as stream:
            figure.savefig(stream, format=suffix, metadata=_METADATA[suffix])


def draw_files(names: Sequence[str], path: Path, labels: Sequence[str] = (), view: str | None = None) -> None:
    if not labels:
        labels = [Path(name).name.removesuffix(".h5").removesuffix(".result") for name in names]
        labels = [label.replace("$", r"\$") for label in (labels if len(set(labels)) == len(labels) else names)]
    with ExitStack() as stack:
        results = [stack.enter_context(open_result(File.from_argument(name))) for name in names]
        try:
            draw(list(zip(labels, results, strict=True)), path, view)
        except InputError:
            raise
        except (KeyError, ValueError) as error:
            cause = str(error).strip().splitlines()[-1]
            raise InputError(
                f"could not draw ({cause}). Check the labels' $math$, and that the results are whole."
            ) from None
