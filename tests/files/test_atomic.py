import subprocess
import sys
from pathlib import Path

import h5py
import pytest
from helpers import refusal, refusal_of, run, write_config, write_hdf5

from calul.files import atomic

WRITER = """
import pathlib
from calul.files import atomic
with atomic.replacing(pathlib.Path("out")) as stream:
    stream.write(b"slow")
    print(flush=True)
    input()
"""


def started_writer():
    writer = subprocess.Popen([sys.executable, "-c", WRITER], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    writer.stdout.readline()
    return writer


def hidden():
    return set(Path().glob(".*"))


@pytest.mark.skipif(sys.platform == "win32", reason="needs advisory locks")
def test_a_write_clears_what_dead_writers_left_and_nothing_else():
    Path(".out.notes.tmp").write_text("someone else's")
    writers = [started_writer() for _ in range(3)]
    for writer in writers[::2]:
        writer.kill()
        writer.communicate()
    assert len(hidden()) == 4
    with atomic.replacing(Path("out")) as stream:
        stream.write(b"quick")
    assert len(hidden()) == 2 and Path("out").read_bytes() == b"quick"
    writers[1].communicate(b"\n")
    assert writers[1].returncode == 0 and Path("out").read_bytes() == b"slow" and hidden() == {Path(".out.notes.tmp")}


def test_two_writes_at_once_in_one_process():
    with atomic.replacing(Path("out")) as first:
        with atomic.replacing(Path("out")) as second:
            second.write(b"second")
        first.write(b"first")
    assert Path("out").read_bytes() == b"first" and not hidden()


def test_no_output_replaces_a_file_that_the_input_reaches():
    Path("data").mkdir()
    write_hdf5("data/values.h5", {"x": [0.5]})
    with h5py.File("data/middle.h5", "w") as root:
        layout = h5py.VirtualLayout((1,), float)
        layout[:] = h5py.VirtualSource("values.h5", "x", (1,))
        root.create_virtual_dataset("point_estimate", layout)
        root.create_dataset("sigma", data=[1.0], external="raw.png")
    write_hdf5("data/top.h5", {"H1L1": h5py.ExternalLink("middle.h5", "/")})
    Path("alias.h5").symlink_to("data/values.h5")
    for output in ("data/middle.h5", "data/values.h5", "alias.h5", "raw.png"):
        before = Path(output).read_bytes()
        assert "top.h5 links to" in refusal(input="data/top.h5", output=output)
        assert Path(output).read_bytes() == before
    assert "links to" in refusal_of("upper-limit", write_config(input="data/top.h5"), "--plot", "raw.png")
    assert run(input="data/top.h5").upper_limit == run(input="data/top.h5").upper_limit
