"""Compile LLVM code, and keep the machine code on disk for this processor."""

import contextlib
import functools
import hashlib
import threading
from collections.abc import Callable
from typing import Any

import llvmlite
from llvmlite import binding as llvm

from sbmlgen.base.errors import InputError
from sbmlgen.base.feedback import activity
from sbmlgen.base.files import atomic_path, cache_folder

_FORMAT = b"sbmlgen kernel 1\n"
_lock = threading.Lock()
_loaded: dict[str, tuple[Any, int]] = {}


@functools.cache
def _processor() -> tuple[str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()


def _machine() -> Any:
    name, features = _processor()
    return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(name, features, opt=3, jit=True)


def address_of(function: str, identity: str, write: Callable[[], str]) -> int:
    """`write` gives the module's text, which `identity` must determine."""
    key = hashlib.sha256(repr((identity, _processor(), llvmlite.__version__)).encode()).hexdigest()[:32]
    with _lock:
        if key not in _loaded:
            code = _machine_code(write, key)  # first, since collecting an engine left by an error crashes Python
            engine = llvm.create_mcjit_compiler(llvm.parse_assembly("", llvm.create_context()), _machine())
            engine.add_object_file(llvm.ObjectFileRef.from_data(code))
            engine.finalize_object()
            _loaded[key] = engine, engine.get_function_address(function)
        return _loaded[key][1]


def _machine_code(write: Callable[[], str], key: str) -> bytes:
    """Files appear whole or not at all and carry a checksum, so rival processes and damaged files do no harm."""
    path = cache_folder("kernels") / f"{key}.bin"
    with contextlib.suppress(OSError):
        stored = path.read_bytes()
        body = stored[len(_FORMAT) + 32 :]
        if stored == _sealed(body):
            return body
    with activity("compiling"):
        body = _compiled(write())
    with contextlib.suppress(InputError), atomic_path(path) as scratch:  # a full disk costs only the cache
        scratch.write_bytes(_sealed(body))
    return body


def _compiled(code: str) -> bytes:
    machine, module = _machine(), llvm.parse_assembly(code, llvm.create_context())  # the default one may be in use
    module.verify()
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    tuning = llvm.create_pipeline_tuning_options(speed_level=2)
    tuning.loop_vectorization = tuning.loop_unrolling = False  # our loops are short, so they would only cost time
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    return bytes(machine.emit_object(module))


def _sealed(body: bytes) -> bytes:
    return _FORMAT + hashlib.sha256(body).digest() + body
