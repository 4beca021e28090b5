"""Seeded random injections, solved by calul and by brute force. `make population` runs a few hundred of them."""

import contextlib
import multiprocessing
import sys
import tempfile
import time
from dataclasses import dataclass

import brute_force
import numpy as np
import oracles
from helpers import METHODS, solve
from scipy.interpolate import CubicHermiteSpline
from scipy.special import ndtri
from spectra import NOISE, write_envelope

import calul
from calul.running.parallel.threads import one_blas_thread

F = np.arange(20, 70, 1 / 16)
SIGMA = 6e-8 * np.outer(list(NOISE.values()), (F / 35) ** -3 + (F / 35) ** 2)
FOREGROUND = (F / 25) ** (2 / 3)
INSTRUMENTS = ("H1", "L1", "V1")
PAIRS = np.array([(0, 1), (0, 2), (1, 2)])
ENVELOPE_ROWS = np.geomspace(15, 90, 6)
SHAPES = {
    "log-normal-peak": lambda x: np.exp(-(x**2) / 2),
    "1 / (1 + (ln(f/fpeak)/width)^2 / 4)^2": lambda x: (1 + x**2 / 4) ** -2,
    "exp(-(ln(f/fpeak)/width)^2 / 2) * (1 + skew * tanh(ln(f/fpeak)/width))": lambda x, skew: (
        np.exp(-(x**2) / 2) * (1 + skew * np.tanh(x))
    ),
}


def log_uniform(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def amplitude_for(snr, shape):
    return snr / np.linalg.norm(shape / SIGMA)


def with_deltas(random, method, factors):
    """The API's settings, lambda as a function of a standard normal vector, and that vector's length."""
    deltas = random.uniform(0.02, 0.07, 3)
    settings = {"method": method, "factors": factors, "deltas": dict(zip(INSTRUMENTS, deltas.tolist(), strict=True))}
    if method == "none":
        return settings, lambda z: np.ones((3, 1, z.shape[1])), 0
    if method != "numerical":
        root = np.linalg.cholesky(oracles.covariance(list(NOISE), settings["deltas"], method))
        return settings, lambda z: (1 + root @ z)[:, None], 3
    factor = np.exp if factors == "log-normal" else lambda shift: 1 + shift
    return settings, lambda z: factor(deltas[:, None] * z)[PAIRS].prod(axis=1)[:, None], 3


def with_envelopes(random, method, octaves):
    """The same for wavy envelopes, which are written to the working directory."""
    values, vectors = np.linalg.eigh(np.exp(-0.5 * (np.log2(F[:, None] / F) / (octaves or np.inf)) ** 2))
    modes = (vectors * np.sqrt(abs(values)))[:, values > 1e-4 * len(F)]
    deltas, curves = {}, []
    for name in INSTRUMENTS:
        angle = 2 * np.log(ENVELOPE_ROWS) + random.uniform(0, 6)
        own = {
            "m": 0.03 * np.sin(angle),
            "s": 0.04 + 0.015 * np.cos(angle),
            "p": 0.04 * np.cos(angle),
            "q": 0.03 + 0 * angle,
        }
        file = write_envelope(f"{name}.txt", ENVELOPE_ROWS, **own)
        deltas[name] = {"envelope": file, "convention": "template", "correlation_octaves": octaves}
        curves.append([np.interp(np.log(F), np.log(ENVELOPE_ROWS), values) for values in own.values()])
    m, s, p, q = np.array(curves).transpose(1, 0, 2)[..., None]

    def calibration(z):
        g, h = modes @ z.reshape(2, 3, modes.shape[1], -1)
        bias, spread = m[PAIRS].sum(axis=1), (s * g)[PAIRS].sum(axis=1)
        angle, turn = (np.diff(values[PAIRS], axis=1)[:, 0] for values in (p, q * h))
        if method == "linearized":
            return np.exp(bias) * (np.cos(angle) * (1 + spread) - np.sin(angle) * turn)
        return np.exp(bias + spread) * np.cos(angle + turn)

    return {"method": method, "deltas": deltas}, calibration, 6 * modes.shape[1]


@dataclass
class Case:
    data: dict
    settings: dict
    model: brute_force.Model
    calibration: object
    dimension: int
    free: list
    description: str


def random_case(seed):
    """One to three peaks, perhaps on a foreground, and a model of one peak with one to three free parameters."""
    random = np.random.default_rng(seed)
    count, has_foreground = random.integers(1, 4), random.random() < 0.5
    way = seed % (len(METHODS) + 2)
    if way < len(METHODS):
        settings, calibration, dimension = with_deltas(random, *METHODS[way])
    else:
        octaves = 2.0 if count == 1 else None  # Brute force affords 18 calibration errors with one parameter only.
        method = ("numerical", "linearized")[way - len(METHODS)]
        settings, calibration, dimension = with_envelopes(random, method, octaves)

    others = random.permutation(["width", "plus_1_amplitude" if has_foreground else "skew"]).tolist()
    free = ["fpeak", *others[: count - 1]]
    form = list(SHAPES)[2 if "skew" in free else random.integers(2)]
    peaks = [
        (random.uniform(23, 62), log_uniform(random, 0.003, 0.5), log_uniform(random, 5, 40))
        for _ in range(random.integers(1, 4))
    ]
    truths = [np.exp(-0.5 * (np.log(F / at) / width) ** 2) for at, width, _ in peaks]
    amplitudes = [amplitude_for(snr, truth) for (_, _, snr), truth in zip(peaks, truths, strict=True)]
    level = has_foreground * amplitude_for(random.uniform(2, 10), FOREGROUND)
    truth = np.dot(amplitudes, truths) + level * FOREGROUND
    estimate = random.normal(calibration(random.normal(size=(dimension, 1)))[..., 0] * truth, SIGMA)
    data = {"frequencies": F}
    for name, x, sigma in zip(NOISE, estimate, SIGMA, strict=True):
        data[name] = {"point_estimate_spectrum": x, "sigma_spectrum": sigma}

    flat_in_frequency, width = random.random() < 0.5, peaks[0][1]
    ranges = [np.log([18, 80]), np.log([0.003, 0.5] if "width" in free else [width, width])]
    ranges += [[-0.8, 0.8]] * ("skew" in free)
    parameters = {
        "fpeak": {"type": "uniform" if flat_in_frequency else "log-uniform", "min": 18, "max": 80},
        "width": {"type": "log-uniform", "min": 0.003, "max": 0.5} if "width" in free else width,
    }
    parameters |= {"skew": {"type": "uniform", "min": -0.8, "max": 0.8}} if "skew" in free else {}
    signal = {"type": "spectrum", "shape" if form == "log-normal-peak" else "formula": form, "parameters": parameters}
    levels, level_weights = np.array([level]), np.ones(1)
    if has_foreground:
        signal["plus"] = [{"shape": "power-law", "parameters": {"alpha": 2 / 3}, "amplitude": level}]
    if "plus_1_amplitude" in free:
        unit = amplitude_for(1, FOREGROUND)
        signal["plus"][0]["amplitude"] = {"type": "uniform", "min": 0, "max": 30 * unit}
        levels, level_weights = brute_force.gauss(np.r_[0:2:0.25, 2:28:2, 28:30.1:0.25] * unit, 5)
        level_weights /= 30 * unit

    largest = 4 * max(amplitudes)
    smallest = 1e-4 * largest if count == 1 and random.random() < 0.4 else 0
    prior = {"type": "log-uniform" if smallest else "uniform", "min": smallest, "max": largest}

    def shape(f, log_fpeak, log_width, *skew):
        return SHAPES[form]((np.log(f) - log_fpeak) / np.exp(log_width), *skew)

    foreground = has_foreground * FOREGROUND
    model = brute_force.Model(
        F,
        estimate,
        SIGMA,
        shape,
        np.array(ranges),
        flat_in_frequency,
        foreground,
        levels,
        level_weights,
        largest,
        smallest,
    )
    name = " ".join([settings["method"], settings.get("factors", "envelopes")])
    injected = ", ".join(f"{snr:.0f} sigma, {width:.3f} wide" for _, width, snr in peaks)
    description = f"{name}; {', '.join(free)} free; {injected}" + "; foreground" * has_foreground
    return Case(data, settings | {"signal": signal, "prior": prior}, model, calibration, dimension, free, description)


@dataclass
class Errors:
    """The true errors of one of calul's results, beside the stated ones."""

    tolerance: float
    limit: float
    stated: float
    posterior: float
    """The largest of the cdf of A, its density against its peak, and the parameters' means in units of 4 sigma."""
    stated_posterior: float
    log_bayes_factor: float
    curve: float
    """Of `spectrum/upper_limit`, where that is highest and on its flanks."""
    seconds: float
    warnings: tuple


def _mean(value, density, cdf):
    """Of a stored marginal."""
    return value[-1] - CubicHermiteSpline(value, cdf, density).integrate(value[0], value[-1])


def errors(case, thorough=False):
    start = time.perf_counter()
    result = solve(case.data, **case.settings)
    seconds = time.perf_counter() - start
    tolerance = float(result.config.rpartition("tolerance:")[2])
    mu, density, cdf = (result[f"posterior/{name}"] for name in ("mu", "density", "cdf"))
    places = np.searchsorted(cdf, [0.05, 0.3, 0.6])
    f, curve = result["spectrum/frequencies"], result["spectrum/upper_limit"]
    probes = [curve.argmax(), abs(np.log(curve / curve.max() + 1e-300) + 2).argmin()]
    omegas = [(f[k], curve[k] * factor) for k in probes for factor in (0.99, 1.01)]
    amplitudes = np.r_[result.upper_limit, mu[places]]
    is_fine = tolerance < 1e-4
    truth = brute_force.Posterior(case.model, case.calibration, case.dimension, amplitudes, omegas, is_fine, thorough)

    measure = mu if case.model.smallest else np.ones(len(mu))
    of_posterior = [*(truth.cdf[1:] - cdf[places])]
    of_posterior += [*((truth.density[1:] - density[places]) * measure[places] / (density * measure).max())]
    values = {
        "fpeak": np.exp(truth.points[:, [0]]),
        "width": np.exp(truth.points[:, [1]]),
        "skew": truth.points[:, [-1]],
    }
    for name in case.free:
        value = values.get(name, case.model.foreground_nodes)
        mean = (truth.masses * value).sum()
        stored = _mean(*(result[f"parameter_posterior/{name}/{key}"] for key in ("value", "density", "cdf")))
        of_posterior.append((stored - mean) / (4 * np.sqrt((truth.masses * (value - mean) ** 2).sum())))
    below, above = ndtri(truth.below_omega.reshape(-1, 2).T)  # In sigma, a cdf is nearly straight.
    return Errors(
        tolerance,
        abs(truth.cdf[0] - 0.9) / (truth.density[0] * result.upper_limit),
        result.numerical_error,
        abs(np.array(of_posterior)).max(),
        result["posterior_error"],
        abs(result.log_bayes_factor - truth.log_evidence),
        abs(0.02 * (ndtri(0.9) - below) / (above - below) - 0.01).max(),
        seconds,
        result.warnings,
    )


def _tried(seed):
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch), one_blas_thread():
        case = random_case(seed)
        try:
            found = errors(case)
            is_affordable = case.dimension <= 3 or len(case.free) == 1  # Else it could take half an hour.
            if is_affordable and any(has(found) for fault, has in FAULTS.items() if "warn" not in fault):
                found = errors(case, thorough=True)  # The fault may be the brute force's own.
            return seed, case.description, found
        except calul.CalulError as error:
            return seed, case.description, str(error)


FAULTS = {
    "limits miss the tolerance": lambda found: found.limit > found.tolerance,
    "limits understate their error": lambda found: found.limit > found.stated,
    "posteriors miss the tolerance": lambda found: found.posterior > found.tolerance,
    "posteriors understate their error": lambda found: found.posterior > found.stated_posterior,
    "Bayes factors miss ten times the tolerance": lambda found: found.log_bayes_factor > 10 * found.tolerance,
    "curves miss 1%": lambda found: found.curve > 0.01,
    "results warn of their accuracy": lambda found: any("tolerance" in text for text in found.warnings),
}


def main(seeds):
    counts, times = dict.fromkeys([*FAULTS, "cases give no result"], 0), []
    with multiprocessing.Pool() as pool:
        for seed, description, found in pool.imap_unordered(_tried, seeds):
            faults = (
                ["cases give no result"] if isinstance(found, str) else [k for k, has in FAULTS.items() if has(found)]
            )
            counts |= {fault: counts[fault] + 1 for fault in faults}
            if not isinstance(found, str):
                times.append(found.seconds)
                found = " ".join(f"{name} {value:.1e}" for name, value in vars(found).items() if name != "warnings")
            print(f"{seed}: {description}\n    {found}" + "".join(f"\n    ! {fault}" for fault in faults), flush=True)
    print(f"\nOf {len(seeds)} cases, solved in a median of {np.median(times):.1f} s and at most {max(times):.0f} s:")
    print("\n".join(f"{count:5} {fault}" for fault, count in counts.items()))
    return int(any(count for fault, count in counts.items() if "understate" not in fault))


if __name__ == "__main__":
    sys.exit(main(range(*map(int, sys.argv[1:]))))
