"""A check of the tags in a MATLAB file up to v7, since SciPy's compiled reader trusts them and crashes on a bad one."""

import struct
import zlib
from pathlib import Path
from typing import BinaryIO

# The types of element, and the classes of array, as the MAT-file format numbers them.
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CHARACTERS, _SPARSE, _LAST_NUMERIC = 4, 5, 15
_COMPLEX_FLAG = 0x800
_HEADER_BYTES = 128
# Small, because zeros inflate a thousandfold.
_CHUNK_BYTES = 1 << 12


def check_tags(path: Path) -> None:
    """Raise ValueError unless every element has a known type and lies within its parent."""
    with path.open("rb") as file:
        order = "<" if file.read(_HEADER_BYTES).endswith(b"IM") else ">"
        while tag := file.read(8):
            kind, size = struct.unpack(f"{order}II", tag)
            end = file.tell() + size
            if kind == _COMPRESSED:
                _check_compressed(file, end)
            elif kind == _MATRIX:
                _check_matrix(file, order, end)
            else:
                raise ValueError("a variable is damaged")
            file.seek(end)


def _check_compressed(file: BinaryIO, end: int) -> None:
    """Its checksum vouches for the tags inside, but only once all of it is inflated."""
    stream = zlib.decompressobj()
    while chunk := file.read(min(_CHUNK_BYTES, end - file.tell())):
        stream.decompress(chunk)
    if file.tell() < end:
        raise ValueError("a variable is incomplete")


def _check_matrix(file: BinaryIO, order: str, end: int) -> None:
    kinds: list[int] = []
    flags = 0
    while (start := file.tell()) < end:
        kind, size = struct.unpack(f"{order}II", file.read(8))
        if kind >> 16:  # up to four bytes of data share the tag
            kind, size = kind & 0xFFFF, 0
        if start + 8 + size > end or not (kind in _PLAIN_TYPES or kind == _MATRIX):
            raise ValueError("a variable is damaged")
        if not kinds:
            (flags,) = struct.unpack(f"{order}I", file.read(4))
        elif kind == _MATRIX:
            _check_matrix(file, order, start + 8 + size)
        kinds.append(kind)
        file.seek(start + 8 + size + -size % 8)
    if _CHARACTERS <= (array_class := flags & 0xFF) <= _LAST_NUMERIC:
        # Flags, shape, name and values; a sparse matrix has two arrays of indices too.
        parts = 4 + 2 * (array_class == _SPARSE) + bool(flags & _COMPLEX_FLAG)
        if len(kinds) < parts or _MATRIX in kinds:
            raise ValueError("a variable is damaged")
