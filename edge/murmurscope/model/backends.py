"""The inference runtimes, TFLite and ONNX Runtime, behind one interface: `Network`."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from murmurscope.common.arrays import Array
from murmurscope.errors import BundleError

# One float32 array in and one out, each with a leading batch axis. Threads may share it.
Network: TypeAlias = Callable[[Array], Array]

# The networks are so small that waking a second thread costs more than it saves.
THREADS = 1


def open_tflite(content: bytes) -> Network:
    """Open a `.tflite` file's bytes. Tensors are reallocated when the input's shape changes."""
    interpreter = _tflite_interpreter()(model_content=content, num_threads=THREADS)
    with _without_stderr():
        interpreter.allocate_tensors()
    source = interpreter.get_input_details()[0]["index"]
    result = interpreter.get_output_details()[0]["index"]
    allocated: tuple[int, ...] = ()
    # An interpreter has one set of tensors: two threads in it could swap patients.
    lock = threading.Lock()

    def run(batch: Array) -> Array:
        nonlocal allocated
        with lock:
            if batch.shape != allocated:
                interpreter.resize_tensor_input(source, batch.shape)
                interpreter.allocate_tensors()
                allocated = batch.shape
            interpreter.set_tensor(source, np.ascontiguousarray(batch, np.float32))
            interpreter.invoke()
            return np.asarray(interpreter.get_tensor(result))

    return run


@contextmanager
def _without_stderr() -> Iterator[None]:
    """TFLite announces its delegate on stderr, and has no switch for that. Errors still raise."""
    with ExitStack() as restore:
        with suppress(OSError), Path(os.devnull).open("w") as nowhere:
            saved = os.dup(2)
            restore.callback(os.close, saved)
            restore.callback(os.dup2, saved, 2)
            os.dup2(nowhere.fileno(), 2)
        yield


def _tflite_interpreter() -> Any:
    """LiteRT's interpreter or, on 32-bit Raspberry Pi OS, that of `tflite-runtime`."""
    try:
        from ai_edge_litert.interpreter import Interpreter
    except ImportError:
        try:
            from tflite_runtime.interpreter import Interpreter
        except ImportError:
            raise BundleError(
                "No TFLite runtime is installed. Run `pip install ai-edge-litert`, "
                "or choose the onnx back end."
            ) from None
        if not np.__version__.startswith("1."):
            raise BundleError(
                "tflite-runtime needs NumPy 1. Run `pip install 'numpy<2'`."
            ) from None
    return Interpreter


def open_onnx(content: bytes) -> Network:
    """Open an `.onnx` file's bytes, on the CPU."""
    try:
        import onnxruntime
    except ImportError:
        raise BundleError(
            "The onnx back end is not installed. Run `pip install onnxruntime`."
        ) from None
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = THREADS
    session = onnxruntime.InferenceSession(content, options, providers=["CPUExecutionProvider"])
    source = session.get_inputs()[0].name
    return lambda batch: session.run(None, {source: np.ascontiguousarray(batch, np.float32)})[0]


# A back end's name is also its files' suffix.
BACKENDS: dict[str, Callable[[bytes], Network]] = {"tflite": open_tflite, "onnx": open_onnx}
