"""A pickle of plain data and NumPy arrays, as PyStoch writes.

Python's unpickler calls what a file names, and takes the memory that a file states. So the opcodes are followed
here instead. Nothing is imported or called for the file, and an array is a view of the file's own bytes.
"""

import io
import pickletools
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

from calul.errors import InputError
from calul.files.reading import File
from calul.inputs.formats.contents import Node, reporting_damage
from calul.inputs.formats.nested import node_of
from calul.inputs.formats.pickled_arrays import Builder, NotData, Pending

MOST_OPCODES = 10_000_000
"""The most opcodes in a pickle. PyStoch writes about ten for each frequency, and each may cost a small object."""
_OPCODES = {opcode.code.encode("latin-1"): opcode for opcode in pickletools.opcodes}
_LENGTH_BYTES = {"SHORT_BINBYTES": 1, "BINBYTES": 4, "BINBYTES8": 8, "BYTEARRAY8": 8}
"""The opcodes that raw bytes follow, and the width of the field that gives their length."""
_LITERALS = {
    *_LENGTH_BYTES,
    *("INT", "BININT", "BININT1", "BININT2", "LONG", "LONG1", "FLOAT", "BINFLOAT"),
    *("UNICODE", "SHORT_BINUNICODE", "BINUNICODE", "BINUNICODE8"),
}
"""The opcodes whose argument is itself the value."""
_CONSTANTS = {"NONE": None, "NEWTRUE": True, "NEWFALSE": False, "EMPTY_TUPLE": ()}
_OPERANDS = {"TUPLE1": 1, "TUPLE2": 2, "TUPLE3": 3, "APPEND": 1, "SETITEM": 2, "EMPTY_LIST": 0, "EMPTY_DICT": 0}
"""How many items an opcode takes off the stack. The forms not listed, such as TUPLE, take all since the last mark."""


def _opcodes(content: Any) -> Iterator[tuple[str, Any]]:
    """Yield the name and the argument of each opcode before STOP. Raw bytes come as a view of `content`."""
    stream: Any = io.BytesIO(content) if isinstance(content, bytes) else content
    view = memoryview(content)
    for _ in range(MOST_OPCODES):
        code = stream.read(1)
        opcode = _OPCODES.get(code)
        if opcode is None:
            raise ValueError("it has an unknown opcode" if code else "the pickle ends early")
        if opcode.name == "STOP":
            if stream.read(1):
                raise ValueError("more follows the pickle's end")
            return
        if opcode.name in _LENGTH_BYTES:
            length = int.from_bytes(stream.read(_LENGTH_BYTES[opcode.name]), "little")
            start = stream.tell()
            if start + length > len(view):
                raise ValueError("the pickle ends inside an array")
            stream.seek(start + length)
            yield opcode.name, view[start : start + length]
        elif opcode.name == "GLOBAL":  # A line for the module, and one for the name in it.
            yield opcode.name, [stream.readline().decode().strip() for _ in range(2)]
        elif opcode.name in ("STRING", "INST", "PERSID"):
            yield opcode.name, None  # They are refused, so their escapes are not worth decoding.
        else:
            yield opcode.name, opcode.arg and opcode.arg.reader(stream)
    raise NotData(f"has over {MOST_OPCODES:,} parts")


class _Machine:
    """Pickle's stack machine, with only the opcodes that build numbers, texts, lists, dicts and arrays."""

    def __init__(self, file_size: int) -> None:
        self.stack: list[Any] = []
        self.marks: list[int] = []
        """Places in the stack at which a collection's items begin."""
        self.memo: dict[int, Any] = {}
        """Objects that the pickle may refer to again, by number."""
        self.builder = Builder(file_size)

    def _take(self, count: int | None) -> list[Any]:
        """Remove and return the top `count` items, or with None all since the last mark."""
        start = self.marks.pop() if count is None else len(self.stack) - count
        if start < 0:
            raise ValueError("an opcode lacks its operands")
        items = self.stack[start:]
        del self.stack[start:]
        return [item.value if isinstance(item, Pending) else item for item in items]

    def _fill(self, name: str, items: list[Any]) -> None:
        """Add `items` to the list or dict on top of the stack. For a dict, keys and values alternate."""
        target = self.stack[-1]
        if isinstance(target, list) and ("LIST" in name or "APPEND" in name):
            target += items
        elif isinstance(target, dict) and ("DICT" in name or "SETITEM" in name):
            pairs = zip(items[::2], items[1::2], strict=True)
            target.update((key, value) for key, value in pairs if isinstance(key, str))
        else:
            raise ValueError("it adds items to what cannot hold them")

    def step(self, name: str, argument: Any) -> None:
        """Carry out one opcode."""
        stack = self.stack
        match name:
            case "MEMOIZE" | "PUT" | "BINPUT" | "LONG_BINPUT":
                self.memo[len(self.memo) if argument is None else argument] = stack[-1]
            case "GET" | "BINGET" | "LONG_BINGET":
                stack.append(self.memo[argument])
            case _ if name in _LITERALS or name in _CONSTANTS:
                stack.append(_CONSTANTS.get(name, argument))
            case "TUPLE" | "TUPLE1" | "TUPLE2" | "TUPLE3":
                stack.append(tuple(self._take(_OPERANDS.get(name))))
            case "REDUCE":
                function, arguments = self._take(2)
                stack.append(self.builder.call(function, arguments))
            case "MARK":
                self.marks.append(len(stack))
            case "LIST" | "DICT" | "EMPTY_LIST" | "EMPTY_DICT":
                items = self._take(_OPERANDS.get(name))
                stack.append([] if "LIST" in name else {})
                self._fill(name, items)
            case "APPEND" | "APPENDS" | "SETITEM" | "SETITEMS":
                self._fill(name, self._take(_OPERANDS.get(name)))
            case "GLOBAL" | "STACK_GLOBAL":
                module, member = argument or self._take(2)
                stack.append(self.builder.look_up(module, member))
            case "BUILD":
                (state,) = self._take(1)
                self.builder.set_state(stack[-1], state)
            case "PROTO" | "FRAME":
                pass
            case _:
                raise NotData(f"uses the opcode {name}")

    def result(self) -> Any:
        if len(self.stack) != 1:
            raise ValueError("it does not end with one value")
        return self._take(1)[0]


def read(file: File, stack: ExitStack) -> Node:
    """Return the pickle's one value as groups and arrays."""
    content = file.mapped()
    machine = _Machine(len(content))
    with reporting_damage(file.name, OverflowError):
        try:
            for name, argument in _opcodes(content):
                machine.step(name, argument)
        except NotData as error:
            raise InputError(
                f"{file.name}: this pickle {error}, and calul reads only plain data and NumPy arrays from one. None of "
                "it was run. If you trust it, load it in Python and save its arrays with calul.write_input."
            ) from None
        return node_of(machine.result())
