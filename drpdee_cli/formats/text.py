"""The one place where the bytes of a user's file become text."""

import codecs
import io
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from pathlib import Path

from drpdee_cli.errors import InputError
from drpdee_cli.formats.limits import MOST_LINE_CHARACTERS

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTAINERS = {
    b"PK\x03\x04": "a zip archive or a spreadsheet workbook",
    b"\xd0\xcf\x11\xe0": "a spreadsheet workbook",
    b"\x1f\x8b": "compressed with gzip",
}
# In blocks, a large table costs little more memory than its numbers. Each has a few lines, however long they are.
_BLOCK_CHARACTERS, _FURTHER_LINES = 1 << 18, 3
_BYTE_ORDER_MARK = "\ufeff"
_DOS_END_OF_FILE = "\x1a"
_LEGACY = "drpdee-legacy"


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    """Read bytes that are not UTF-8 as Windows-1252.

    Legacy code pages cannot be told apart, but they agree on digits, signs and separators, so the choice among them
    changes only how comments and titles read.
    """
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_LEGACY, _as_windows_text)


@contextmanager
def open_bytes(path: Path) -> Iterator[io.BufferedReader]:
    """The open file, with a clear refusal where it cannot be read."""
    try:
        file = open(path, "rb")  # noqa: SIM115 (closed below; only the opening may be blamed on the file)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Name a file that you may read.") from None
    with file:
        yield file


def read_blocks(path: Path, padded_lines: int = 0) -> Generator[list[str], None, None]:
    """The file's lines, a block at a time, whatever its encoding. Each ends in a line feed alone; the last may not.

    In the first `padded_lines`, zero bytes are blanks, as Fortran leaves them in text that was never set.
    """
    with open_bytes(path) as file:
        yield from _decoded_blocks(file, str(path), padded_lines)


def read_text(path: Path) -> str:
    """The whole text of a file."""
    return "".join(map("".join, read_blocks(path)))


def decode(data: bytes, source: str) -> str:
    """The text of bytes that were read already; `source` names them in a refusal."""
    return "".join(map("".join, _decoded_blocks(io.BytesIO(data), source)))


def _decoded_blocks(file: io.BufferedReader | io.BytesIO, source: str, padded_lines: int = 0) -> Iterator[list[str]]:
    start = file.read(4096)
    file.seek(0)
    for signature, kind in _CONTAINERS.items():
        if start.startswith(signature):
            raise InputError(f"{source}: is {kind}, not text. Unpack it, or save it as CSV or plain text.")
    encoding = _encoding(start)
    with io.TextIOWrapper(file, encoding, errors=_LEGACY if encoding == "utf-8" else "strict") as text:
        try:
            while block := _next_block(text, source):
                block[:padded_lines] = [line.replace("\0", " ") for line in block[:padded_lines]]
                padded_lines = 0
                if "\0" in "".join(block):
                    raise InputError(f"{source}: holds binary data, not text. Save it as CSV or plain text.")
                block[0] = block[0].lstrip(_BYTE_ORDER_MARK)
                block[-1] = block[-1].rstrip(_DOS_END_OF_FILE)
                yield block
        except UnicodeError:
            raise InputError(f"{source}: is not valid {encoding}; it is damaged. Save it again as UTF-8.") from None


def _next_block(text: io.TextIOBase, source: str) -> list[str]:
    pieces = [text.read(_BLOCK_CHARACTERS)]
    for _ in range(_FURTHER_LINES + 1):
        pieces.append(text.readline(MOST_LINE_CHARACTERS))
        if len(pieces[-1]) == MOST_LINE_CHARACTERS:
            raise InputError(
                f"{source}: has a line past the limit of {MOST_LINE_CHARACTERS:,} characters. Check that it is text, "
                "and write long series as columns."
            )
    *lines, last = "".join(pieces).split("\n")
    return [f"{line}\n" for line in lines] + [last] * bool(last)


def _encoding(start: bytes) -> str:
    """The encoding shown by a byte-order mark, or by the zero bytes that UTF-16 gives to ASCII characters."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even_zeros, odd_zeros = start[0::2].count(0), start[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(start) / 4 and min(even_zeros, odd_zeros) <= len(start) / 20:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return "utf-8"
