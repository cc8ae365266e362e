"""How this package compiles: numba, free of the GIL, cached in a folder that is writable and never stale."""

import functools
import getpass
import hashlib
import os
import platform
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding, ir
from numba.extending import intrinsic, register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-adds only. Reassociation would let a sum depend on the vector width, and `nnan` would hide overflow.
_OPTIONS: dict[str, Any] = {"fastmath": {"contract"}, "error_model": "numpy"}
_PACKAGE = __name__.partition(".")[0]
_SETTING_FOLDER = threading.Lock()


def kernel(function: Function) -> Function:
    """Compile a function on its first call, and keep the machine code between runs."""
    with _cache_for(function) as cache:
        return cast(Function, _with_files_apart(numba.njit(nogil=True, cache=cache, **_OPTIONS)(function)))


def lean_kernel(function: Function) -> Function:
    """A kernel that cannot allocate arrays, and so counts no references: those would cost more than a short step."""
    with _cache_for(function) as cache:
        return cast(Function, _with_files_apart(numba.njit(nogil=True, cache=cache, _nrt=False, **_OPTIONS)(function)))


def inline(function: Function) -> Function:
    """Let kernels call a function without the cost of a call. It remains a plain function for Python callers."""
    if function.__closure__:
        # Numba's cache key pickles what a kernel closes over. That is repeatable only for what has a name in a module.
        function.__qualname__ = f"_{function.__name__}_{_variant(function)}"
        setattr(sys.modules[function.__module__], function.__qualname__, function)
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def callback(function: Callable[..., None], signature: Any, cache: bool = True) -> Any:
    """Compile a function now, for kernels to call through its `address`. Keep the result alive while they do."""
    # Cached closures of one function would otherwise share a symbol, and an index that two processes can mix up.
    function.__qualname__ += f"_{_variant(function)}"
    with _cache_for(function) as possible:
        return numba.cfunc(signature, cache=cache and possible, **_OPTIONS)(function)


def caller(signature: Any) -> Any:
    """`call(address, arguments)`, with which a kernel calls a `callback`. An array stands for a pointer to its data."""

    @intrinsic
    def call(typing: Any, address: Any, arguments: Any) -> Any:
        def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
            passed = []
            for i, (given, wanted) in enumerate(zip(arguments, signature.args, strict=True)):
                value = builder.extract_value(values[1], i)
                if isinstance(given, numba.types.Array):
                    passed.append(context.make_array(given)(context, builder, value).data)
                else:
                    passed.append(context.cast(builder, value, given, wanted))
            kind = ir.FunctionType(ir.VoidType(), [context.get_value_type(wanted) for wanted in signature.args])
            builder.call(builder.inttoptr(values[0], kind.as_pointer()), passed)
            return context.get_dummy_value()

        return numba.types.none(numba.types.intp, arguments), emit

    return call


def _with_files_apart(dispatcher: Any) -> Any:
    """Numba numbers a function's files 1, 2, ..., so two jobs that compile it for different types at once take the
    same name, and the index that survives may point to the other's code. A random number cannot be taken twice.
    """
    if files := getattr(getattr(dispatcher, "_cache", None), "_cache_file", None):
        numbered = files._data_name
        files._data_name = lambda _: numbered(int.from_bytes(os.urandom(6)))
    return dispatcher


@functools.cache
def _target() -> bytes:
    """The processor and the compiler. Nodes that share a home directory must not share code that only one can run."""
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    chosen = numba.config.CPU_NAME, numba.config.CPU_FEATURES, numba.config.ENABLE_AVX
    return repr([platform.machine(), binding.get_host_cpu_name(), features, chosen, numba.__version__]).encode()


def _variant(thing: object) -> str:
    """A short digest of a function's name, and of the functions and whole numbers that it closes over."""
    if not isinstance(thing, FunctionType):
        return repr(thing) if isinstance(thing, int) else ""
    parts = [thing.__name__, *(_variant(cell.cell_contents) for cell in thing.__closure__ or ())]
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


@functools.cache
def cache_root() -> Path | None:
    """The first folder that this user can write compiled code to, or None."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    for folder in ([Path(chosen)] if chosen else []) + [Path(home)]:
        if _writable(folder / "drpdee"):
            return folder / "drpdee"
    # Cached code is executed, so in the shared temporary folder it must belong to this user alone.
    private = Path(tempfile.gettempdir()) / f"drpdee-{os.getuid() if hasattr(os, 'getuid') else getpass.getuser()}"
    if _writable(private) and (not hasattr(os, "getuid") or private.lstat().st_uid == os.getuid()):
        return private
    return None


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@contextmanager
def _cache_for(function: Callable[..., Any]) -> Iterator[bool]:
    """Point numba at a folder named after the processor and all the source that a function compiles in.

    Numba itself watches only the function's own file, so an edited spring law would otherwise go unnoticed.
    """
    root = cache_root()
    if root is None:
        yield False
        return
    digest = hashlib.sha256(_target())
    for module in sorted(_modules_used(function, set()) | {__name__}):
        digest.update(_source(module))
    with _SETTING_FOLDER:
        before = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(root / digest.hexdigest()[:16])
        try:
            yield True
        finally:
            numba.config.CACHE_DIR = before


@functools.cache
def _source(module: str) -> bytes:
    return Path(sys.modules[module].__file__ or "").read_bytes()


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(inner) for inner in code.co_consts if isinstance(inner, CodeType)))


def _modules_used(thing: object, seen: set[int]) -> set[str]:
    """The modules of this package that hold a function or anything that it refers to."""
    thing = getattr(thing, "py_func", thing)
    name = thing.__name__ if isinstance(thing, ModuleType) else getattr(thing, "__module__", None)
    if id(thing) in seen or not isinstance(name, str) or name.partition(".")[0] != _PACKAGE:
        return set()
    seen.add(id(thing))
    if not isinstance(thing, FunctionType):
        return {name}
    used = [thing.__globals__.get(key) for key in _names(thing.__code__)]
    used += [cell.cell_contents for cell in thing.__closure__ or ()]
    return {name}.union(*(_modules_used(other, seen) for other in used))
