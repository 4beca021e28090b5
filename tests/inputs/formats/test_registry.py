"""Every format gives what the same numbers give in calul's own HDF5, and says so when it is cut short."""

import bz2
import gzip
import io
import json
import lzma
import pickle
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from astropy import units
from astropy.table import MaskedColumn, Table
from helpers import ESTIMATES, FLAT, cli, estimates_of, refusal, run, write_config, write_hdf5
from scipy.io import savemat

import calul
from calul.inputs.formats import matlab_checks, registry

F = 20 + np.arange(12) / 4
SIGMA = 1e-8 * (1 + np.arange(12) / 3)
X = np.random.default_rng(1).normal(0, SIGMA)
ARRAYS = {"frequency": F, "point_estimate": X, "sigma": SIGMA}
ROWS = [[repr(value) for value in row] for row in np.c_[F, X, SIGMA].tolist()]


def saved(write):
    write(stream := io.BytesIO())
    return stream.getvalue()


def by_astropy(table, format, **options):
    table.write("astropy.out", format=format, overwrite=True, **options)
    return Path("astropy.out").read_bytes()


def hdf5(stream, **datasets):
    with h5py.File(stream, "w") as root:
        root.update(datasets)


def lines(header, row):
    return (header + "".join(row(k, cells) + "\n" for k, cells in enumerate(ROWS))).encode()


SPECTRA = {
    "hdf5": lambda: saved(lambda stream: hdf5(stream, **ARRAYS)),
    "hdf5 matrix": lambda: saved(lambda stream: hdf5(stream, data=np.c_[F, X, SIGMA])),
    "hdf5 table": lambda: by_astropy(Table(ARRAYS), "hdf5", path="O3/spectrum", serialize_meta=True),
    "npz": lambda: saved(lambda stream: np.savez_compressed(stream, **ARRAYS)),
    "npy": lambda: saved(lambda stream: np.save(stream, np.c_[F, X, SIGMA])),
    "npy by rows": lambda: saved(lambda stream: np.save(stream, [F, X, SIGMA])),
    "npy records": lambda: saved(lambda stream: np.save(stream, Table(ARRAYS).as_array())),
    "matlab": lambda: saved(lambda stream: savemat(stream, ARRAYS)),
    "matlab columns": lambda: saved(lambda stream: savemat(stream, ARRAYS, do_compression=True, oned_as="column")),
    "matlab struct": lambda: saved(lambda stream: savemat(stream, {"H1L1": ARRAYS})),
    "fits": lambda: by_astropy(Table(ARRAYS), "fits"),
    "pickle": lambda: pickle.dumps(ARRAYS),
    "json": lambda: json.dumps({name: values.tolist() for name, values in ARRAYS.items()}).encode(),
    "ecsv": lambda: by_astropy(Table(ARRAYS), "ascii.ecsv"),
    "ecsv with commas": lambda: by_astropy(Table(ARRAYS), "ascii.ecsv", delimiter=","),
    "pandas": lambda: lines(",frequency,point_estimate,sigma\n", lambda k, row: ",".join([str(k), *row])),
    "pandas twice": lambda: lines(",Unnamed: 0,f,C,sigma\n", lambda k, row: ",".join([str(k), str(k), *row])),
    "R": lambda: lines('"f" "C" "sigma"\n', lambda k, row: " ".join([f'"{k + 1}"', *row])),
    "R csv": lambda: lines('"","f","C","sigma"\n', lambda k, row: ",".join([f'"{k + 1}"', *row])),
}
TEXTS = ("ecsv", "pandas", "R")
BINARY = [name for name in SPECTRA if not name.startswith(TEXTS)]


def limit_of(content, **options):
    Path("data").write_bytes(content)
    result = run(input={"H1L1": {"file": "data", **options}}, signal=FLAT, calibration={"method": "none"})
    assert not result.warnings
    return result.upper_limit


def own_limit(kept=slice(None)):
    calul.write_input("own.h5", {"frequencies": F[kept], "H1L1": (X[kept], SIGMA[kept])})
    return limit_of(Path("own.h5").read_bytes())


@pytest.mark.parametrize("name", SPECTRA)
def test_a_spectrum_plain_and_compressed(name):
    content, expected = SPECTRA[name](), own_limit()
    for pack in (bytes, gzip.compress, bz2.compress, lzma.compress):
        assert limit_of(pack(content)) == expected


def test_compressed_through_a_pipe():
    config = write_config(input={"H1L1": "-"}, signal=FLAT, calibration={"method": "none"})
    ran = cli("upper-limit", config, "--format", "json", stdin=lzma.compress(SPECTRA["matlab"]()))
    assert json.loads(ran.stdout)["upper_limit"] == own_limit()


@pytest.mark.parametrize("name", BINARY)
@pytest.mark.parametrize("pack", [bytes, gzip.compress], ids=["plain", "gzip"])
def test_a_truncated_file(name, pack):
    content = pack(SPECTRA[name]())
    for length in (30, len(content) // 2 + 1, len(content) - 3):
        Path("data").write_bytes(content[:length])
        assert "data: " in (message := refusal(input={"H1L1": "data"}, signal=FLAT)) and "truncated" in message


@pytest.mark.parametrize("name", TEXTS)
def test_text_cut_inside_a_row(name):
    content = SPECTRA[name]()
    Path("data").write_bytes(content[: content.index(ROWS[-1][1].encode()) + 4])
    assert "columns, not" in refusal(input={"H1L1": "data"}, signal=FLAT)


@pytest.mark.parametrize(("offset", "byte"), [(0, 0), (0, 14), (0, 200), (-47, 8)])
def test_damage_that_would_crash_scipys_matlab_reader(offset, byte):
    """A type of data that does not exist, or an imaginary part that is promised and missing."""
    content = bytearray(SPECTRA["matlab"]())
    content[content.index(F.tobytes()) - 8 + offset] = byte
    Path("data").write_bytes(content)
    assert "damaged" in refusal(input={"H1L1": "data"}, signal=FLAT)


def test_a_limit_on_size_holds_while_unpacking(monkeypatch):
    small = [registry.Format(one.module, one.recognizes, 1 << 22) for one in registry.FORMATS]
    monkeypatch.setattr(registry, "FORMATS", small)
    Path("data").write_bytes(gzip.compress(b"20 1 1\n" * 10**6, 1)[:-4])  # Its damaged end is never reached.
    assert "unpacks to over 4 MiB" in refusal(input={"H1L1": "data"})
    monkeypatch.setattr(matlab_checks, "LARGEST_STREAM", 10**5)
    savemat("data.mat", {"zeros": np.zeros(10**5)}, do_compression=True)
    assert "-v7.3" in refusal(input={"H1L1": "data.mat"})


@pytest.mark.parametrize(
    ("format", "options"),
    [
        ("ascii.ecsv", {}),
        ("ascii.ecsv", {"serialize_method": "data_mask"}),
        ("hdf5", {"path": "table", "serialize_meta": True}),
        ("fits", {}),
    ],
)
def test_astropys_units_and_masked_cells(format, options):
    tiny = units.Unit(1e-8)
    table = Table({"frequency": F / 1e3 * units.kHz, "sigma": SIGMA / 1e-8 * tiny})
    table["point_estimate"] = MaskedColumn(X / 1e-8, mask=F[3] == F, unit=tiny)
    assert limit_of(by_astropy(table, format, **options)) == pytest.approx(own_limit(F[3] != F), 1e-12, 0)


def test_tables_of_baselines():
    names, (x, sigma) = list(ESTIMATES), np.transpose(list(ESTIMATES.values()))
    columns = {"baseline": names, "point_estimate": x, "sigma": sigma}
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    structs = np.array([tuple(row.values()) for row in rows], [(name, object) for name in columns])
    for content in (
        by_astropy(Table(columns), "ascii.ecsv"),
        by_astropy(Table(columns), "fits"),
        by_astropy(Table(columns), "hdf5", path="table"),
        json.dumps(rows).encode(),
        json.dumps({row["baseline"]: row for row in rows}).encode(),
        saved(lambda stream: savemat(stream, columns)),
        saved(lambda stream: savemat(stream, columns | {"baseline": np.array(names, object)})),
        saved(lambda stream: savemat(stream, {"results": structs})),
    ):
        Path("data").write_bytes(content)
        assert estimates_of(run(input="data")) == ESTIMATES


def test_pygwbs_json():
    job = {"frequencies": F, "frequency_mask": F[3] != F, "sigma_spectrum": SIGMA}
    job |= {"point_estimate_spectrum_real": X, "point_estimate_spectrum_imag": SIGMA}
    others = {"point_estimate": 1.0, "sigma": 2.0, "ifo_1_gate_pad": None, "ragged": [[1], []]}
    content = json.dumps({name: values.tolist() for name, values in job.items()} | others).encode()
    expected = own_limit(F[3] != F)
    assert limit_of(content) == expected
    assert estimates_of(run(input={"H1L1": "data"})) == {"H1L1": (1, 2)}
    Path("data").write_text('{"point_estimate": 1, "sigma": 2, "sigma": 3}')
    assert "'sigma' is repeated" in refusal(input={"H1L1": "data"})


def test_three_bins_saved_by_rows_or_by_columns():
    for matrix in (np.c_[F, X, SIGMA][:3], np.c_[F, X, SIGMA][:3].T):
        assert limit_of(saved(lambda stream, matrix=matrix: np.save(stream, matrix))) == own_limit(slice(3))


def test_fits_without_astropy(monkeypatch):
    Path("data").write_bytes(SPECTRA["fits"]())
    monkeypatch.setitem(sys.modules, "astropy.io", None)
    assert "calul[sky]" in refusal(input={"H1L1": "data"})


def test_hdf5_and_text_load_no_other_format():
    Path("data.txt").write_bytes(SPECTRA["pandas"]())
    data = {"H1L1": "data.txt", "H1V1": write_hdf5("data.h5", ARRAYS)}
    script = f"import sys, calul; calul.upper_limit({data}, calibration={{'method': 'none'}}, signal={FLAT})"
    loaded = subprocess.check_output([sys.executable, "-c", f"{script}; print(*sys.modules)"], text=True).split()
    assert not {"scipy.io", "scipy.sparse", "astropy", "pickletools", "calul.inputs.pipelines.pystoch"} & set(loaded)
    formats = {one.module for one in registry.FORMATS if f"calul.inputs.formats.{one.module}" in loaded}
    assert formats == {"hdf5", "delimited"}
