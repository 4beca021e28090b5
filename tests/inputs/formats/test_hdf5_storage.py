"""Values that HDF5 would hand back as zeros."""

import gzip
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import cli, refusal, run, write_config, write_hdf5

X = np.linspace(-1, 2, 8)
SIGMA = np.ones(8)
NONE = {"method": "none"}


def write(create, name="data.h5"):
    with h5py.File(name, "w") as root:
        root["H1L1/sigma"] = SIGMA
        create(root["H1L1"], "point_estimate")
    return name


def virtual(group, name, source="part.h5", stop=8, **options):
    layout = h5py.VirtualLayout((8,), float)
    layout[:stop] = h5py.VirtualSource(source, "x", (8,))[:stop]
    group.create_virtual_dataset(name, layout, **options)


def half_written(**options):
    def create(group, name):
        group.create_dataset(name, (8,), float, chunks=(2,), **options)[:4] = X[:4]

    return write(create)


def test_a_virtual_dataset_and_its_sources():
    Path("run").mkdir()
    write(virtual, "run/data.h5")
    assert "x in part.h5, which is missing" in refusal(input="run/data.h5")
    for source in ({"y": X}, {"x": X[:5]}):
        write_hdf5("run/part.h5", source)
        assert "missing or too short" in refusal(input="run/data.h5")
    with h5py.File("run/part.h5", "w") as root:
        root.create_dataset("x", (8,), float)
    assert "x in part.h5 was created, but never written" in refusal(input="run/data.h5")
    write_hdf5("run/part.h5", {"x": X})
    result = run(input="run/data.h5", calibration=NONE)
    assert np.array_equal(result["point_estimate"], X) and not result.warnings


def test_a_virtual_dataset_with_a_gap():
    write_hdf5("part.h5", {"x": X})
    (warning,) = run(input=write(lambda *at: virtual(*at, stop=5)), calibration=NONE).warnings
    assert "data.h5: 3 values" in warning and "no source" in warning
    result = run(input=write(lambda *at: virtual(*at, stop=5, fillvalue=np.nan)), calibration=NONE)
    assert result["map/without_data"] == 3 and not result.warnings


@pytest.mark.parametrize(
    ("create", "message"),
    [
        (virtual, "virtual dataset"),
        (lambda group, name: group.update({name: h5py.ExternalLink("part.h5", "H1L1/sigma")}), "link to H1L1/sigma"),
        (
            lambda group, name: group.update(
                {"all": h5py.ExternalLink("part.h5", "/"), name: h5py.SoftLink("/H1L1/all/H1L1/sigma")}
            ),
            "link to /H1L1/all",
        ),
    ],
)
def test_other_files_cannot_be_reached_from_a_pipe_or_an_archive(create, message):
    write_hdf5("part.h5", {"x": X, "H1L1/sigma": X})
    content = Path(write(create)).read_bytes()
    assert np.array_equal(run(input="data.h5", calibration=NONE)["point_estimate"], X)
    Path("data.gz").write_bytes(gzip.compress(content))
    assert message in refusal(input="data.gz")
    piped = cli("upper-limit", write_config(input="-"), stdin=content)
    assert piped.exit_code == 2 and message in piped.stderr


@pytest.mark.parametrize("options", [{}, {"chunks": (2,)}, {"compression": "gzip"}])
def test_storage_that_was_never_written(options):
    write(lambda group, name: group.create_dataset(name, (8,), float, **options))
    assert "H1L1/point_estimate was created, but never written" in refusal(input="data.h5")


def test_chunks_that_were_never_written():
    assert "2 of the 4 chunks" in run(input=half_written(), calibration=NONE).warnings[0]
    result = run(input=half_written(fillvalue=np.nan), calibration=NONE)
    assert result["map/without_data"] == 4 and not result.warnings


def test_what_a_run_does_not_read_is_not_judged():
    with h5py.File(write_hdf5("data.h5", {"H1L1/point_estimate": 1.0, "H1L1/sigma": 2.0}), "a") as root:
        root.create_dataset("H1L1/sigma_spectrum", (8,), float)
    assert not run(input="data.h5").warnings


def test_external_storage_that_is_cut_short():
    write(lambda group, name: group.create_dataset(name, data=X, external="raw.bin"))
    assert np.array_equal(run(input="data.h5", calibration=NONE)["point_estimate"], X)
    Path("raw.bin").write_bytes(X[:5].tobytes())
    assert "raw.bin, which is missing or too short" in refusal(input="data.h5")


@pytest.mark.parametrize(
    ("link", "target"), [(h5py.ExternalLink("gone.h5", "/x"), "/x in gone.h5"), (h5py.SoftLink("/gone"), "/gone")]
)
def test_a_dangling_link_names_its_target(link, target):
    for place in ("H1L1/point_estimate", "H1V1", "all"):
        others = {} if place == "all" else {"H1L1/sigma": 1.0, "H1L1/point_estimate": 1.0}
        assert f"link to {target}, which is missing" in refusal(input=write_hdf5("data.h5", others | {place: link}))


def test_a_missing_filter_is_named():
    def create(group, name):
        packed = group.create_dataset(name, (8,), float, chunks=(8,), compression=511, allow_unknown_filter=True)
        packed.id.write_direct_chunk((0,), X.tobytes())

    message = refusal(input=write(create))
    assert "filter 511" in message and "hdf5plugin" in message and "damaged" not in message


@pytest.mark.skipif(sys.platform == "win32", reason="needs advisory locks")
@pytest.mark.parametrize(
    ("libver", "finish", "exit_code"),
    [
        ("earliest", "f.flush()", 0),
        ("earliest", "", 2),
        ("latest", "f.flush()", 2),
        ("latest", "f.swmr_mode = True", 0),
    ],
)
def test_a_file_that_is_still_being_written(libver, finish, exit_code):
    script = (
        f"import h5py; f = h5py.File('data.h5', 'w', libver='{libver}')\n"
        f"f['H1L1/point_estimate'], f['H1L1/sigma'] = 1.0, 2.0\n{finish}\nprint(flush=True); input(); f.close()"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        writer.stdout.readline()
        ran = cli("upper-limit", write_config(input="data.h5"))
        writer.communicate(b"\n")
    assert ran.exit_code == exit_code and "open for writing" in ran.stderr and "damaged" not in ran.stderr
    assert not run(input="data.h5").warnings
