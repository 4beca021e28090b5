"""A limit for each point of a scan."""

import numpy as np

from calul import text
from calul.analysis import limit_datasets, limit_warnings
from calul.analysis.baselines import LARGEST_SNR
from calul.analysis.limit_warnings import Shortfalls
from calul.analysis.partial_result import PartialResult
from calul.analysis.spectra import scan_blocks
from calul.analysis.spectra.problem import SpectrumProblem
from calul.analysis.workspace import Workspace
from calul.core.arrays import Array, chunks, combine
from calul.core.posterior.limit import BOUND_MATTERS, WORTHLESS, Limits
from calul.core.spectra import curves
from calul.errors import InputError


def _subject(count: int) -> str:
    return f"the limit at {text.counted(count, 'point')} of the scan"


class _Scan:
    """The whole scan, flattened. A point that is never solved keeps an infinite limit."""

    def __init__(self, problem: SpectrumProblem) -> None:
        self.problem = problem
        size = problem.background.scan_size
        self.limits = Limits(np.full(size, np.inf), *np.zeros((3, size)))
        self.uncalibrated = Limits(np.full(size, np.inf), *np.zeros((3, size)))
        self.at_prior_min = np.zeros(size, bool)
        self.has_gaps = np.zeros(size, bool)
        self.curve = np.zeros(len(problem.frequencies))
        self.estimate = np.zeros(size)
        self.sigma = np.full(size, np.inf)
        """The combined estimate of A and its sigma, for the middle of any free parameter's prior."""
        self.estimate_warnings: list[str] = []

    @property
    def is_silent(self) -> Array:
        """Whether the shape is zero in every bin, at each point."""
        return np.asarray(np.isinf(self.sigma) & (not self.problem.background.is_signal_free))

    @property
    def errors(self) -> Array:
        return np.asarray(np.maximum(self.limits.error, self.uncalibrated.error))

    @property
    def has_failed(self) -> Array:
        return ~(self.errors <= WORTHLESS)

    def solve(self, workspace: Workspace) -> None:
        """Fill in every point, block by block."""
        background = self.problem.background
        size = background.scan_size
        solve_block, block_size = scan_blocks.solver(self.problem)
        is_always_limited = self.problem.request.prior.upper is not None or background.is_signal_free
        for stretch in chunks(size, max(block_size, scan_blocks.SMALL_BLOCK)):
            points = np.arange(size)[stretch]
            x, sigma = self._estimate(points)
            with_limit = np.flatnonzero(np.isfinite(sigma).any(axis=0) | is_always_limited)
            for some in chunks(len(with_limit), block_size):
                columns = with_limit[some]
                self._put(points[columns], solve_block(points[columns], x[:, columns], sigma[:, columns]))
                workspace.progress(int(points[columns[-1]]) + 1, size, "points")
        workspace.progress(size, size, "points")

    def _estimate(self, points: Array) -> tuple[Array, Array]:
        """Check and keep the estimates at these points. Returns each baseline's, and sigmas, (baselines, points)."""
        problem = self.problem
        x, sigma = problem.sums(problem.background.samples(points)).estimates()
        for column in np.flatnonzero((abs(x) > LARGEST_SNR * sigma).any(axis=0)):
            problem.check_estimates(x[:, column], sigma[:, column])  # It refuses an estimate so loud.
        for column in np.flatnonzero(points == len(self.sigma) // 2):  # Asking at every point would raise false alarms.
            self.estimate_warnings = problem.check_estimates(x[:, column], sigma[:, column]).warnings
        is_seen = np.isfinite(sigma).any(axis=0)
        self.estimate[points[is_seen]], self.sigma[points[is_seen]] = combine(x[:, is_seen], sigma[:, is_seen])
        return x, sigma

    def _put(self, points: Array, block: scan_blocks.Block) -> None:
        self.limits.put(points, block.limits)
        self.uncalibrated.put(points, block.uncalibrated)
        self.at_prior_min[points] = block.at_prior_min
        self.has_gaps[points] = block.has_gaps
        self.curve = np.maximum(self.curve, block.curve)


def _warnings(scan: _Scan) -> list[str]:
    """How the limits fall short. A scan in which every limit does is refused."""
    problem = scan.problem
    label = problem.background.signal.label
    if scan.is_silent.all():
        raise InputError(
            f"{label} is zero in every bin, at every point of the scan. The data say nothing of it, so there is no "
            "limit. Check its parameters and signal.band."
        )
    if scan.has_failed.all():
        sigma = None if problem.background.free else float(scan.sigma.min())
        raise limit_warnings.not_computed(problem.job, "every limit of the scan", sigma)

    errors = scan.errors[~scan.has_failed]
    max_effect = np.where(scan.is_silent, 0.0, np.nan_to_num(scan.limits.max_effect, posinf=np.inf))
    shortfalls = Shortfalls(
        failed=int(scan.has_failed.sum()),
        inexact=int((errors > problem.job.config.tolerance).sum()),
        largest_error=errors.max(),
        bounded=int((max_effect > BOUND_MATTERS).sum()),
        largest_max_effect=max_effect.max(),
        at_prior_min=int(scan.at_prior_min.sum()),
    )
    warnings = shortfalls.warnings(problem.job, _subject, remedy="Narrow the scan")
    if scan.has_gaps.any():
        warnings.append(
            f"{_subject(int(scan.has_gaps.sum()))} spans a gap: the allowed values are not one interval there. "
            "Run such a point on its own, and look at its posterior."
        )
    if scan.is_silent.any():
        outcome = "is inf" if problem.request.prior.upper is None else "is the prior's own"
        warnings.append(
            f"{_subject(int(scan.is_silent.sum()))} {outcome}: the shape is zero in every bin there, so the data say "
            "nothing and give no limit. Narrow the scan to avoid that."
        )
    return warnings


def limits(problem: SpectrumProblem, workspace: Workspace) -> PartialResult:
    """The scan's datasets and warnings. A limit that is worthless is NaN."""
    background = problem.background
    scan = _Scan(problem)
    scan.solve(workspace)
    warnings = scan.estimate_warnings + _warnings(scan)
    scan.limits.upper_limit[scan.has_failed] = np.nan

    prior = problem.request.prior
    grids = limit_datasets.of_map_or_scan(prior, scan.limits, scan.uncalibrated.upper_limit, scan.at_prior_min)
    datasets = {"spectrum/frequencies": problem.frequencies, "spectrum/upper_limit": scan.curve}
    if problem.job.config.signal.limited():
        grids["at_prior_max"] = np.isinf(scan.limits.max_effect)
    if not background.free:
        grids |= {"point_estimate": scan.estimate, "sigma": scan.sigma}
        every_point = np.arange(background.scan_size)
        datasets["spectrum/sigma"] = curves.highest(background, every_point, scan.sigma, problem.frequencies)
    datasets |= {name: values.reshape(background.scan_shape) for name, values in grids.items()}
    return PartialResult(datasets, warnings).including(problem.inputs)
