"""Files of calibration draws: each way to store them gives their own moments, and each fault a message."""

import gzip
from pathlib import Path

import h5py
import numpy as np
import pytest
from draws import write_draws

from calul import InputError
from calul.config.schema import DrawsSource
from calul.files.reading import File
from calul.inputs.auxiliary import calibration_draws

F = np.geomspace(10, 2000, 40)
SHAPES = np.cos(np.outer(np.arange(6), np.log(F)) / 2) / np.sqrt(6)


def smooth(count=400, seed=0):
    """Magnitudes and phases of 5% and 0.03 radians or so, which share three of their six modes."""
    z = np.random.default_rng(seed).standard_normal((count, 9))
    return np.exp(0.01 + 0.05 * z[:, :6] @ SHAPES), 0.02 + 0.03 * z[:, 3:] @ SHAPES


def read(name, band=(F[0], F[-1]), neglected=1e-9):
    reading = calibration_draws.read(DrawsSource(File.at(Path(name)), "template"), band, neglected)
    return reading.envelope, reading.warnings


def covariance(envelope):
    modes = np.vstack(envelope.modes)
    return modes @ modes.T


def gzipped(f, magnitudes, phases):
    Path("d.h5.gz").write_bytes(gzip.compress(Path(write_draws("d.h5", f, magnitudes, phases)).read_bytes()))
    return "d.h5.gz"


def with_mixed_fields(f, magnitudes, phases):
    """Compound tables whose fields differ in type, and lie in another order than they are listed."""
    layout = {
        "names": [f"f{k}" for k in range(len(f))],
        "formats": [">f8", "<f8"] * (len(f) // 2),
        "offsets": [16 * k for k in reversed(range(len(f)))],
    }
    with h5py.File("d.h5", "w") as root:
        for key, values in {"freq": f[None], "draws_amp_rel": magnitudes, "draws_phase": phases}.items():
            root[f"deltaR/{key}"] = np.array([tuple(row) for row in values], layout)
    return "d.h5"


WAYS = {
    "plain": lambda *arrays: write_draws("d.h5", *arrays),
    "compound": lambda *arrays: write_draws("d.h5", *arrays, compound=True),
    "compressed": lambda *arrays: write_draws("d.h5", *arrays, compression="gzip"),
    "compressed compound": lambda *arrays: write_draws("d.h5", *arrays, compound=True, compression="gzip"),
    "big-endian compound": lambda *arrays: write_draws("d.h5", *(one.astype(">f8") for one in arrays), compound=True),
    "single precision": lambda *arrays: write_draws("d.h5", *(one.astype("f4") for one in arrays)),
    "transposed": lambda f, magnitudes, phases: write_draws("d.h5", f[:, None], magnitudes.T, phases.T),
    "gzipped": gzipped,
    "mixed fields": with_mixed_fields,
}


@pytest.mark.parametrize("way", WAYS)
def test_the_process_has_the_draws_own_moments(way):
    magnitudes, phases = smooth(5000)
    envelope, warnings = read(WAYS[way](F, magnitudes, phases))
    values = np.c_[np.log(magnitudes), phases]
    assert envelope.frequencies == pytest.approx(F, rel=1e-7)
    assert envelope.medians.ravel() == pytest.approx(values.mean(axis=0), abs=1e-8)
    assert envelope.widths.ravel() == pytest.approx(values.std(axis=0, ddof=1), abs=1e-8)
    assert abs(covariance(envelope) - np.cov(values.T)).max() < 2e-9
    assert envelope.modes.shape[2] == 9 and not warnings


def test_a_mode_that_the_first_draws_lack_is_found():
    magnitudes, phases = smooth(1000)
    magnitudes[600:, 20] *= np.exp(0.01 * np.random.default_rng(1).standard_normal(400))
    magnitudes[:300] = magnitudes[0]
    envelope, _ = read(write_draws("d.h5", F, magnitudes, phases))
    assert abs(covariance(envelope) - np.cov(np.c_[np.log(magnitudes), phases].T)).max() < 1e-9


def test_rows_outside_the_band_are_not_judged():
    magnitudes, phases = smooth()
    magnitudes[:, :3] = np.nan
    phases[:, -3:] = 100
    envelope, warnings = read(write_draws("d.h5", np.r_[0, F[1:]], magnitudes, phases), band=(20, 1000))
    assert envelope.frequencies[0] <= 20 < envelope.frequencies[1]
    assert envelope.frequencies[-2] < 1000 <= envelope.frequencies[-1] and not warnings


def with_one(values, value):
    values[7, 3] = value
    return values


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda m, p: (F, m[:5], p[:5]), "too few draws"),
        (lambda m, p: (F, m - 1, p), "factors near 1"),
        (lambda m, p: (F, 100 * m, p), "not near 1"),
        (lambda m, p: (F, 1 + m, p), "not near 1"),
        (lambda m, p: (F, m, np.degrees(p)), "degrees"),
        (lambda m, p: (F, with_one(m, np.nan), p), "magnitude of draw 7 (from 0) is nan at 15.0"),
        (lambda m, p: (F, with_one(m, 0), p), "magnitude of draw 7 (from 0) is 0"),
        (lambda m, p: (F, m, with_one(p, np.inf)), "phase of draw 7 (from 0) is inf"),
        (lambda m, p: (F, m * np.exp(1j * p), p), "real numbers"),
        (lambda m, p: (F, m, p[1:]), "400 x 40 and its phases 399 x 40"),
        (lambda m, p: (F[1:], m, p), "frequencies are 39"),
        (lambda m, p: (F, m[:0], p[:0]), "missing or empty"),
        (lambda m, p: (F[::-1], m, p), "upwards"),
    ],
)
def test_refusals(change, words):
    with pytest.raises(InputError) as refusal:
        read(write_draws("d.h5", *change(*smooth())))
    assert str(refusal.value).startswith("d.h5: ") and words in str(refusal.value)


def test_files_of_other_kinds():
    Path("table.txt").write_text("20 1 0 0.9 -0.1 1.1 0.1\n")
    h5py.File("empty.h5", "w").close()
    Path("cut.h5").write_bytes(Path(write_draws("d.h5", F, *smooth())).read_bytes()[:100_000])
    for name, words in [("table.txt", "envelope:"), ("empty.h5", "deltaR/freq is missing"), ("cut.h5", "truncated")]:
        with pytest.raises(InputError, match=words):
            read(name)


def test_noise_at_every_frequency_is_refused():
    noise = 0.02 * np.random.default_rng(0).standard_normal((2, 600, 300))
    with pytest.raises(InputError, match="noise of its own"):
        read(write_draws("d.h5", np.geomspace(10, 2000, 300), 1 + noise[0], noise[1]))


@pytest.mark.parametrize(
    ("numbers", "words"),
    [
        (lambda random: random.normal(size=30), "30 draws are few"),
        (lambda random: np.zeros(500), "all the same"),
        (lambda random: random.choice([-1, 1], 500) + 0.2 * random.normal(size=500), "far from Gaussian"),
        (lambda random: random.exponential(size=500), "far from Gaussian"),
        (lambda random: np.r_[random.normal(size=998), 40, -40], "far from Gaussian"),
    ],
)
def test_warnings(numbers, words):
    magnitudes = np.exp(0.03 * np.outer(numbers(np.random.default_rng(0)), np.ones(len(F))))
    _, (warning,) = read(write_draws("d.h5", F, magnitudes, 0 * magnitudes))
    assert warning.startswith("d.h5: ") and words in warning


@pytest.mark.parametrize("count", [100, 300, 3000])
def test_sound_draws_get_no_warning(count):
    """A Gaussian magnitude of 10%, whose logarithm is a little skewed, is sound too."""
    for seed in range(10):
        magnitudes, phases = smooth(count, seed)
        assert not read(write_draws("d.h5", F, 1 + 2 * np.log(magnitudes), phases))[1]
