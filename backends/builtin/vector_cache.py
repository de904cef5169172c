"""Compile generated kernels to machine code, and keep them on disk under a hash of their text and the processor."""

import contextlib
import functools
import hashlib
import threading
from typing import Any

import llvmlite
from llvmlite import binding as llvm

from sbmlgen.base.errors import InputError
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


def kernel_address(code: str) -> int:
    key = hashlib.sha256(repr((code, _processor(), llvmlite.__version__)).encode()).hexdigest()[:32]
    # LLVM's context is shared with Numba, and is not thread-safe.
    from numba.core.compiler_lock import global_compiler_lock

    with _lock, global_compiler_lock:
        if key not in _loaded:
            engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
            engine.add_object_file(llvm.ObjectFileRef.from_data(_machine_code(code, key)))
            engine.finalize_object()
            _loaded[key] = engine, engine.get_function_address("advance")
        return _loaded[key][1]


def _machine_code(code: str, key: str) -> bytes:
    """Files appear whole or not at all and carry a checksum, so rival processes and damaged files do no harm."""
    path = cache_folder("kernels") / f"{key}.bin"
    with contextlib.suppress(OSError):
        stored = path.read_bytes()
        body = stored[len(_FORMAT) + 32 :]
        if stored == _sealed(body):
            return body
    machine, module = _machine(), llvm.parse_assembly(code)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=2))
    passes.getModulePassManager().run(module, passes)
    body = bytes(machine.emit_object(module))
    with contextlib.suppress(InputError), atomic_path(path) as scratch:  # a full disk costs only the cache
        scratch.write_bytes(_sealed(body))
    return body


def _sealed(body: bytes) -> bytes:
    return _FORMAT + hashlib.sha256(body).digest() + body
