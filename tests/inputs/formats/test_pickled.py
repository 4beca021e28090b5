"""Pickles are read as data only. Python's own unpickler is the reference for those that are."""

import os
import pickle
import random
import struct
import tracemalloc
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import pytest

from calul import InputError
from calul.files.reading import File
from calul.inputs.formats import registry
from calul.inputs.formats.contents import Group, Unreadable, Variable

GRID = np.arange(24.0).reshape(2, 3, 4)
DATA = {
    "matrix": GRID[0] + 1j,
    "by columns": np.asfortranarray(GRID),
    "shuffled axes": GRID.transpose(1, 0, 2),
    "strided": GRID[:, ::2],
    "big-endian": GRID.astype(">f4"),
    "flags": GRID > 3,
    "empty": np.zeros((0, 2)),
    "names": np.array(["H1", "Léa"]),
    "scalars": list(GRID[0, 0]),
    "scalar": np.int16(-3),
    "plain": [[1, 2.5], [True, 10**12]],
    "word": "H1",
}


def read(content):
    with ExitStack() as stack:
        return registry.read(File("data.pkl", None, content), stack)


def read_all(node, depth=0):
    if isinstance(node, Variable):
        node.load("data.pkl", "it")
    for member in node.members.values() if isinstance(node, Group) and depth < 4 else ():
        read_all(member, depth + 1)


@pytest.mark.parametrize("protocol", range(6))
def test_every_protocol(protocol):
    members = read(pickle.dumps(DATA, protocol)).members
    assert list(members) == list(DATA)
    for name, value in DATA.items():
        assert np.array_equal(members[name].read(...), value) and members[name].dtype == np.asarray(value).dtype


def test_the_names_of_numpy_1():
    content = pickle.dumps(DATA, 2).replace(b"numpy._core", b"numpy.core")
    assert np.array_equal(read(content).members["matrix"].read(...), DATA["matrix"])


class Call:
    def __init__(self, *call):
        self.call = call

    def __reduce__(self):
        return self.call


@pytest.mark.parametrize("protocol", [0, 2, 5])
@pytest.mark.parametrize(
    "value",
    [
        Call(os.mkdir, ("ran",)),
        Call(eval, ("__import__('os').mkdir('ran')",)),
        Call(np.save, ("ran", 1)),
        Call(np.ndarray, ((10**12,),)),
        Call(np.dtype, ("O", False, True)),
        np.array([Call(os.mkdir, ("ran",))]),
        np.array([None, 1]),
        np.zeros(2, [("a", object)]),
        np.ma.array([1.0]),
        {1, 2},
    ],
)
def test_anything_else_is_refused_and_never_runs(value, protocol):
    with pytest.raises(InputError, match=r"data\.pkl: (this pickle|truncated or damaged)"):
        read(pickle.dumps({"sigma": GRID, "other": value}, protocol))
    assert not list(Path().iterdir())


def test_stated_sizes_take_no_memory():
    reconstruct, arguments, state = GRID.__reduce__()
    huge = [
        b"\x80\x05\x96" + struct.pack("<Q", 1 << 40) + b"abc.",
        b"\x80\x05\x8d" + struct.pack("<Q", 1 << 40) + b"abc.",
        b"\x80\x05\x95" + struct.pack("<Q", 1 << 40) + b"}r\xff\xff\xff\x7f",
        pickle.dumps(Call(reconstruct, arguments, (1, (10**6, 10**6), *state[2:])), 4),
    ]
    nested = [1.0] * 10
    for _ in range(7):
        nested = [nested] * 100
    (circle := []).append(circle)
    tracemalloc.start()
    try:
        for content in huge:
            with pytest.raises(InputError, match="damaged"):
                read(content)
        members = read(pickle.dumps({"nested": nested, "circle": circle})).members
        assert all(isinstance(one, Unreadable) for one in members.values())
        assert tracemalloc.get_traced_memory()[1] < 10**7
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("protocol", [0, 2, 4, 5])
def test_fuzzed_pickles_are_read_or_refused(protocol):
    chance = random.Random(protocol)
    whole = pickle.dumps(DATA, protocol)
    accepted = 0
    for _ in range(800):
        content = bytearray(whole)
        for _ in range(chance.choice([1, 1, 2, 5])):
            at = chance.randrange(2, len(whole))
            other = chance.randrange(len(whole))
            content[at : at + chance.choice([0, 1, 1, 6])] = chance.choice(
                [chance.randbytes(1), whole[other:][:5], b""]
            )
        with suppress(InputError):
            read_all(read(bytes(content)))
            accepted += 1
    assert 0 < accepted < 700
