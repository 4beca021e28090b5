import os
import pickle
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import ESTIMATES, estimates_of, refusal, run, write_hdf5

import calul

NAMES = list(ESTIMATES)
(X, SIGMA) = np.array(list(ESTIMATES.values())).T


def groups(convert=float):
    keys = ("point_estimate", "sigma")
    return {
        f"{name}/{key}": convert(value)
        for name, pair in ESTIMATES.items()
        for key, value in zip(keys, pair, strict=True)
    }


@pytest.mark.parametrize(
    "datasets",
    [
        groups(),
        groups(np.float32),
        groups(lambda value: [value]),
        groups(lambda value: np.array([[value]], ">f8")),
        groups() | {"H1L1/point_estimate": 0.5 + 3j},
        groups() | {"meta/gps": [1, 2], "notes": "text", "psd/sigma": [1.0, 2.0], "gone": h5py.SoftLink("/nowhere")},
        {"baselines": NAMES, "point_estimate": X, "sigma": SIGMA},
        {"baselines": np.array(NAMES, "S8"), "point_estimate": X[:, None], "sigma": SIGMA[None]},
    ],
)
def test_layouts_as_other_tools_write_them(datasets):
    assert estimates_of(run(input=write_hdf5("data.anything", datasets))) == ESTIMATES


@pytest.mark.parametrize("cells", [True, False])
def test_matlab_v73(cells):
    with h5py.File("data.mat", "w", userblock_size=512) as root:
        codes = np.array([[ord(letter) for letter in name] for name in NAMES], "u2")
        if cells:
            links = [root.create_dataset(f"#refs#/{k}", data=row[:, None]).ref for k, row in enumerate(codes)]
            root.create_dataset("baselines", data=np.array(links)[:, None], dtype=h5py.ref_dtype)
        else:
            root["baselines"] = codes.T
        root["baselines"].attrs["MATLAB_class"] = np.bytes_("cell" if cells else "char")
        root["point_estimate"] = np.array([(x, 9.0) for x in X], [("real", float), ("imag", float)])[None]
        root["sigma"] = SIGMA[None]
    with Path("data.mat").open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file")
    assert estimates_of(run(input="data.mat")) == ESTIMATES


def test_a_read_only_file_that_another_process_has_locked():
    fcntl = pytest.importorskip("fcntl")
    Path(write_hdf5("data.h5", groups())).chmod(0o444)
    with Path("data.h5").open("rb") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        assert estimates_of(run(input="data.h5")) == ESTIMATES


def test_a_list_of_files_and_a_baseline_picked_from_one():
    calul.write_input("a.h5", {"HL": ESTIMATES["H1L1"]})
    calul.write_input("b.h5", {name: ESTIMATES[name] for name in NAMES[1:]})
    assert estimates_of(run(input=["b.h5", "a.h5"])) == ESTIMATES
    assert estimates_of(run(input={"V1H1@O3": "b.h5"})) == {"H1V1@O3": ESTIMATES["H1V1"]}
    assert "repeats H1L1" in refusal(input=["a.h5", "a.h5"])
    assert "holds H1V1, L1V1, but not H1L1" in refusal(input={"H1L1": "b.h5"})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"H1V1/sigma": 0.0}, "data.h5, baseline H1V1: sigma is 0"),
        ({"H1V1/sigma": -1.0}, "data.h5, baseline H1V1: sigma is negative"),
        ({"H1V1/sigma": np.nan}, "sigma is nan"),
        ({"H1V1/sigma": np.inf}, "sigma is inf"),
        ({"H1V1/sigma": 1e-12}, "not a variance"),
        ({"H1V1/sigma": "2"}, "does not hold plain numbers"),
        ({"H1V1/sigma": [1.0, 2.0]}, "one sigma per estimate"),
        ({"H1V1/sigma": h5py.Empty(float)}, "one sigma per estimate"),
        ({"H1V1/sigma": None}, "baseline H1V1: lacks sigma"),
        ({"H1V1/point_estimate": np.nan}, "point_estimate is nan"),
        ({"H1K1/point_estimate": 1.0, "H1K1/sigma": 1.0}, "data.h5: baseline H1K1 uses K1, not declared"),
        ({"H1V1/sigma": [1.0, 2.0], "H1V1/point_estimate": [1.0, 2.0]}, "differ in shape"),
    ],
)
def test_bad_values(change, message):
    datasets = {name: value for name, value in (groups() | change).items() if value is not None}
    assert message in refusal(input=write_hdf5("data.h5", datasets))


class Trap:
    def __reduce__(self):
        return os.mkdir, ("unpickled",)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda good: b"", "is empty"),
        (lambda good: good[: len(good) // 2], "truncated"),
        (lambda good: good[:5], "truncated"),
        (lambda good: bytes(range(256)) * 4, "not HDF5"),
        (lambda good: b"<html>Not found</html>", "not HDF5"),
        (lambda good: b"PK\x03\x04 and no more", "truncated"),
        (lambda good: b"MATLAB 5.0 MAT-file", "truncated"),
        (lambda good: pickle.dumps(Trap()), "calul.write_input"),
        (lambda good: pickle.dumps(Trap(), 0), "this pickle names"),
    ],
)
def test_files_that_are_not_data(content, message):
    Path("data.h5").write_bytes(content(Path(write_hdf5("good.h5", groups())).read_bytes()))
    found = refusal(input="data.h5")
    assert "data.h5" in found and message in found and not Path("unpickled").exists()


def test_other_wrong_files():
    assert "absent.h5: no such file" in refusal(input="absent.h5")
    assert "is a directory" in refusal(input=".")
    assert "holds no baseline" in refusal(input=write_hdf5("other.h5", {"strain": [1.0]}))
    run(output="result.h5")
    assert "a calul result, not an input" in refusal(input="result.h5")


def test_object_arrays_are_never_loaded():
    np.savez("job.npz", point_estimate=1.0, sigma=2.0, gates=np.array([Trap()]))
    assert estimates_of(run(input={"H1L1": "job.npz"})) == {"H1L1": (1, 2)}
    np.savez("job.npz", point_estimate=np.array([Trap()]), sigma=2.0)
    assert "plain numbers" in refusal(input={"H1L1": "job.npz"})
    assert not Path("unpickled").exists()


def test_a_huge_array_is_refused_before_it_is_read():
    with h5py.File("data.h5", "w") as root:
        for name in ("frequencies", "point_estimate_spectrum", "sigma_spectrum", "point_estimate", "sigma"):
            root.create_dataset(f"H1L1/{name}", (10**13,), float, chunks=(1000,))
    assert "at most 50,000,000" in refusal(input="data.h5", signal={"type": "power-law", "alpha": 0})
    assert "at most 100,000,000,000" in refusal(input="data.h5")
