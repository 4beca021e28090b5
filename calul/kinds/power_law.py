"""`power-law`: Omega (f / fref)^alpha, with alpha fixed or marginalized."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from calul.analysis import baselines, single
from calul.analysis.findings import Findings
from calul.analysis.workspace import Workspace
from calul.config import parameters, sections
from calul.config.parameters import slope
from calul.config.values import Value, hubble
from calul.core.measurements import Estimate, Spectrum
from calul.core.posterior.distribution import Distribution
from calul.core.posterior.limit import Goal
from calul.core.signals import power_law
from calul.core.signals.response import Response
from calul.files.reading import File
from calul.inputs.job import Job
from calul.inputs.readers import Reader, SpectrumReader
from calul.kinds.kind import Facts, Kind, Quantity, Settings
from calul.results.result import Result, settings


def _alpha(value: Value) -> float | Distribution:
    if not value:
        raise value.error("is missing. Give the spectral index, such as 0, 2/3 or 3, or a prior on it.")
    return parameters.distribution(value, slope, ("gaussian", "uniform")) if value.is_mapping else slope(value)


@dataclass(frozen=True, kw_only=True)
class PowerLaw(Kind):
    alpha: float | Distribution
    fref: float
    band: tuple[float, float] | None
    notches: File | None

    keys = ("alpha", "fref", "band", "notches", "h0")

    @classmethod
    def parse(cls, name: str, value: Value) -> Self:
        return cls(
            type=name,
            alpha=_alpha(value["alpha"]),
            fref=value["fref"].positive() if value["fref"] else 25.0,
            band=sections.band(value["band"]),
            notches=value["notches"].file() if value["notches"] else None,
            h0=hubble(value["h0"]),
        )

    @property
    def is_one_shape(self) -> bool:
        return not self.marginalized()

    def reader(self) -> Reader:
        fixed = None if isinstance(self.alpha, Distribution) else (self.alpha, self.fref)
        return SpectrumReader(self.type, self.band, self.notches, fixed)

    def solve(self, job: Job, goal: Goal, workspace: Workspace) -> Findings:
        """With a prior on alpha, the estimates and bands that are recorded are those at its middle."""
        alpha, spectra, estimates = power_law.central(self.alpha), [], []
        bins = Findings({}, [])
        for name, measurement in zip(job.network.baselines, job.measurements, strict=True):
            if isinstance(measurement, Estimate):
                estimates.append((measurement.point_estimate, measurement.sigma))
            elif isinstance(measurement, Spectrum):
                spectra.append(own := power_law.Bins(measurement, self.fref))
                snr, log_sigma = own.combined(alpha)
                estimates.append((snr * np.exp(log_sigma), np.exp(log_sigma)))
                bins.datasets[f"input/{name}/bins_used"] = len(own.frequencies)
                bins.datasets[f"input/{name}/bins_left_out"] = len(measurement.frequencies) - len(own.frequencies)
                bins.datasets[f"input/{name}/sensitive_band"] = power_law.sensitive_band([own], alpha)
        bins.datasets["sensitive_band"] = power_law.sensitive_band(spectra, alpha)
        if job.envelopes:
            from calul.analysis.spectra import solving  # A job with deltas does not wait for this to load.

            return solving.power_law(job, goal, self.alpha, self.fref, workspace).beside(bins)
        x, sigma = np.array(estimates).T
        if not isinstance(self.alpha, Distribution):
            return single.from_estimates(job, goal, x, sigma, Response()).beside(bins)
        inputs, free = baselines.described(job, x, sigma, is_one_shape=False), power_law.FreeSlope(spectra, self.alpha)
        curve = free.posterior(job.model.backend(), goal.prior)
        bins.datasets.update(zip((f"alpha_posterior/{key}" for key in ("alpha", "density", "cdf")), curve, strict=True))
        return single.limit(job, goal, free.problem).beside(inputs).beside(bins)

    @classmethod
    def quantity(cls, signal: Settings) -> Quantity:
        alpha, fref = signal["alpha"], signal["fref"]
        definition = f"Omega with alpha {'scanned' if isinstance(alpha, dict) and 'scan' in alpha else 'free'}"
        if isinstance(alpha, float):
            definition = f"Omega at {fref:g} Hz with alpha {alpha:.6g}" if alpha else "Omega with alpha 0"
        symbol = rf"$\Omega_\mathrm{{GW}}({fref:g}\,\mathrm{{Hz}})$"
        return Quantity(f"Omega at {fref:g} Hz", symbol, definition, "Omega")

    @classmethod
    def facts(cls, result: Result) -> Facts:
        alpha = settings(result)["signal"]["alpha"]
        if not isinstance(alpha, dict):
            return [("signal", f"power law, alpha {alpha:.6g}")]
        low, middle, high = np.interp([0.05, 0.5, 0.95], result["alpha_posterior/cdf"], result["alpha_posterior/alpha"])
        return [
            ("alpha prior", f"{Distribution(**alpha)} (the table and band are for its middle)"),
            ("alpha posterior", f"median {middle:.3g}, 90% between {low:.3g} and {high:.3g}"),
        ]

    def marginalized(self) -> tuple[str, ...]:
        return ("alpha",) if isinstance(self.alpha, Distribution) else ()
