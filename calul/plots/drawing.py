"""From results to an image file. Importing this does not import matplotlib; drawing does."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from calul.errors import InputError
from calul.files import atomic, targets
from calul.files.atomic import Output
from calul.files.reading import File
from calul.plots import notices
from calul.results.result import Labelled
from calul.results.storage import open_result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from calul.results.coverage import Coverage

_METADATA: dict[str, dict[str, None]] = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}
"""The image formats. Each has its date left out, so that the same results give the same bytes."""


def _format(path: Path) -> str:
    return path.suffix.lower().removeprefix(".")


def require(path: Path) -> None:
    """Refuse, before any work is done, if matplotlib is missing or the file's name gives no image format."""
    if find_spec("matplotlib") is None:
        raise InputError("plots need matplotlib. Install the extra calul[plot], or `pip install matplotlib`.")
    if _format(path) not in _METADATA:
        raise InputError(f"{path}: the name does not say which format to draw. End it in .png, .pdf or .svg.")


def check_target(path: Path, inputs: targets.Protected, results: Iterable[Output]) -> None:
    """Refuse a plot that would overwrite an input or a result, or whose results could not be read back."""
    for result in results:
        if result == "-" or atomic.is_stream(result):
            raise InputError("--plot draws the stored result. Name a file with -o, or pipe into `calul plot -`.")
        if targets.identity(result) == targets.identity(path):
            raise InputError(f"{path}: would hold both the result and the plot. Give each its own name.")
    targets.check_target(path, inputs)


def _save(make_figure: "Callable[[], Figure]", path: Path) -> list[str]:
    """Write a figure to `path`. Returns the warnings to show the user, such as that the font lacks a character."""
    import matplotlib

    from calul.plots import style, ticks

    with matplotlib.rc_context(style.SETTINGS), notices.collected() as collected:
        figure = make_figure()
        ticks.tidy(figure)
        with atomic.replacing(path) as stream:
            figure.savefig(stream, format=_format(path), metadata=_METADATA[_format(path)])
    return [f"{path}: {warning}" for warning in notices.as_warnings(collected)]


def draw(results: Labelled, path: Path, view: str | None = None) -> list[str]:
    """Write a figure of the results to `path`, in the named view or else in their default view. Returns warnings."""
    from calul.plots import simulated, views

    # A byte of a file's name that is not valid text would stop the font's renderer.
    results = [(label.encode(errors="replace").decode(), result) for label, result in results]
    return _save(lambda: simulated.marked(results, lambda labelled: views.figure_of(labelled, view)), path)


def draw_coverage(found: "Coverage", path: Path) -> list[str]:
    """Write the P-P plot to `path`. Returns warnings."""
    from calul.plots import coverage

    return _save(lambda: coverage.draw(found), path)


def _default_labels(names: Sequence[str]) -> list[str]:
    """The files' names without directory and suffix, or their whole paths if two of those names are the same."""
    from calul.plots.labels import literal

    stems = [Path(name).name.removesuffix(".h5").removesuffix(".result") for name in names]
    are_distinct = len(set(stems)) == len(stems)
    return [literal(label) for label in (stems if are_distinct else names)]


def draw_files(names: Sequence[str], path: Path, labels: Sequence[str] = (), view: str | None = None) -> list[str]:
    """Do as `draw` for stored results. A label may hold mathematics between dollar signs."""
    with ExitStack() as stack:
        results = [stack.enter_context(open_result(File.from_argument(name))) for name in names]
        labelled = list(zip(labels or _default_labels(names), results, strict=True))
        try:
            return draw(labelled, path, view)
        except InputError:
            raise
        except (KeyError, ValueError) as error:
            cause = str(error).strip().splitlines()[-1]
            raise InputError(
                f"could not draw ({cause}). Check the labels' $math$, and that the results are whole."
            ) from None
