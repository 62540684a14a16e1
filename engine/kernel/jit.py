"""How the kernel is compiled and cached.

Kernel functions are compiled without Numba's runtime, so they count no references and an allocation is a compile
error. They share their state through one pointer (`by_reference`): passing the tuple of tables by value would copy
a hundred words on each call that is not inlined.
"""

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import cgutils, imputils, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, overload, register_model

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def compiled(function: F) -> F:
    """A part of the kernel. Only other kernel functions may call it."""
    return cast(F, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inline(function: F) -> F:
    """A part of the kernel that most events run."""
    return cast(F, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def entry_point(function: F) -> F:
    """A function that Python calls. It releases the GIL, and its machine code is cached on disk."""
    default = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder())
    try:
        return cast(F, numba.njit(nogil=True, cache=True, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = default


@cache
def cache_folder() -> Path:
    """A folder named after all the kernel's sources, since Numba notices edits to the entry point's file alone."""
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    root = Path(os.environ.get("LINDLEY_CACHE_DIR") or platformdirs.user_cache_dir("lindley"))
    folder = root / f"kernel-{digest.hexdigest()[:16]}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return Path(tempfile.mkdtemp(prefix="lindley-kernel-"))
    return folder


def by_reference(tables: T) -> T:
    """The same named tuple behind a pointer, valid until the calling function returns."""
    return tables


class _Reference(types.Type):  # type: ignore[misc]
    def __init__(self, target: Any) -> None:
        self.target = target
        # The name ends up in every symbol, so it carries a digest in place of all the tables' fields.
        super().__init__(f"Reference{hashlib.sha256(target.name.encode()).hexdigest()[:12]}")


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, reference: _Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


@infer_getattr
class _ReferenceMembers(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        target = reference.target
        return target[target.fields.index(name)] if name in target.fields else None


@lower_getattr_generic(_Reference)  # type: ignore[untyped-decorator]
def _load_member(context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    index = reference.target.fields.index(name)
    member = builder.load(cgutils.gep_inbounds(builder, pointer, 0, index))
    return imputils.impl_ret_borrowed(context, builder, reference.target[index], member)


@intrinsic  # type: ignore[untyped-decorator]
def _address_of(context: Any, tables: Any) -> Any:
    return _Reference(tables)(tables), lambda _, builder, __, args: cgutils.alloca_once_value(builder, args[0])


@overload(by_reference, inline="always")
def _compiled_by_reference(tables):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    # Inlined, so that the tuple is on the caller's stack. Numba compares this signature with the lambda's.
    return lambda tables: _address_of(tables)
