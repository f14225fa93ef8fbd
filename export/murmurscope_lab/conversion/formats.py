"""Convert a Keras model to TFLite and ONNX, for one input at a time."""

import contextlib
import io
import tempfile
from pathlib import Path
from typing import Any

import keras
import numpy as np
import tensorflow as tf
from tensorflow.python.framework.convert_to_constants import convert_variables_to_constants_v2

from murmurscope.model.backends import Network


def _traced(model: keras.Model) -> tuple[Any, Any]:
    signature = tf.TensorSpec((1, *model.input_shape[1:]), tf.float32, name="input")
    return tf.function(lambda batch: model(batch, training=False), autograph=False), signature


def as_function(model: keras.Model) -> Network:
    """Keras itself, in the form of a back end."""
    function, signature = _traced(model)
    concrete = function.get_concrete_function(signature)
    return lambda batch: np.asarray(concrete(tf.constant(batch, tf.float32)))


def to_tflite(model: keras.Model, eight_bit: bool = False) -> bytes:
    function, signature = _traced(model)
    frozen = convert_variables_to_constants_v2(function.get_concrete_function(signature))
    converter = tf.lite.TFLiteConverter.from_concrete_functions([frozen], tf.Module())
    if eight_bit:
        converter.optimizations = [tf.lite.Optimize.DEFAULT]
        # tflite-runtime 2.14 cannot load dense layers that are quantised per channel.
        converter._experimental_disable_per_channel_quantization_for_dense_layers = True
    with contextlib.redirect_stdout(io.StringIO()):
        return bytes(converter.convert())


def to_onnx(model: keras.Model, eight_bit: bool = False) -> bytes:
    import tf2onnx

    function, signature = _traced(model)
    graph, _ = tf2onnx.convert.from_function(function, input_signature=[signature], opset=17)
    _spell_out_padding(graph)
    if not eight_bit:
        return bytes(graph.SerializeToString())
    from onnxruntime.quantization import QuantType, quantize_dynamic

    with tempfile.TemporaryDirectory() as scratch:
        quantised = Path(scratch) / "quantised.onnx"
        quantize_dynamic(graph, quantised, weight_type=QuantType.QUInt8)
        return quantised.read_bytes()


def _spell_out_padding(model: Any) -> None:
    """onnxruntime refuses automatic padding in a dilated convolution."""
    from onnx import helper

    for node in model.graph.node:
        named = {attribute.name: attribute for attribute in node.attribute}
        if node.op_type == "Conv" and "auto_pad" in named and "dilations" in named:
            sizes = zip(named["kernel_shape"].ints, named["dilations"].ints, strict=True)
            spans = [(size - 1) * dilation for size, dilation in sizes]
            if named["auto_pad"].s == b"SAME_UPPER" and max(named["dilations"].ints) > 1:
                pads = [span // 2 for span in spans] + [span - span // 2 for span in spans]
                node.attribute.remove(named["auto_pad"])
                node.attribute.append(helper.make_attribute("pads", pads))


CONVERTERS = {"tflite": to_tflite, "onnx": to_onnx}
