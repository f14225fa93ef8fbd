"""timm's ImageNet ResNet-18 in Keras, which the lab already has; timm would bring PyTorch."""

from typing import Any

import keras

from murmurscope.common.arrays import Array
from murmurscope.errors import DataError

REPOSITORY = "timm/resnet18.a1_in1k"


def pretrained_weights() -> dict[str, Array]:
    from huggingface_hub import hf_hub_download
    from safetensors.numpy import load_file

    try:
        path = hf_hub_download(REPOSITORY, "model.safetensors")
    except OSError as error:
        raise DataError(
            f"Cannot download {REPOSITORY} from Hugging Face. Go online once; it is then cached."
        ) from error
    weights: dict[str, Array] = load_file(path)
    return weights


def resnet18(images: Any, weights: dict[str, Array]) -> Any:
    """512 pooled features of one-channel images. Only the last of the four stages trains."""

    def convolve(x: Any, name: str, norm: str, stride: int = 1) -> Any:
        kernel = weights[f"{name}.weight"].transpose(2, 3, 1, 0)
        if name == "conv1":
            # The same as giving the grey image to all three colours.
            kernel = kernel.sum(axis=2, keepdims=True)
        size, trainable = len(kernel), name.startswith("layer4")
        convolution = keras.layers.Conv2D(
            kernel.shape[-1], size, stride, use_bias=False, kernel_initializer="zeros"
        )
        normalisation = keras.layers.BatchNormalization(momentum=0.9, epsilon=1e-5)
        convolution.trainable = normalisation.trainable = trainable
        # PyTorch pads both sides alike; Keras's "same" does not when it strides.
        y = normalisation(convolution(keras.layers.ZeroPadding2D(size // 2)(x)))
        convolution.set_weights([kernel])
        parts = ("weight", "bias", "running_mean", "running_var")
        normalisation.set_weights([weights[f"{norm}.{part}"] for part in parts])
        return y

    x = keras.ops.relu(convolve(images, "conv1", "bn1", stride=2))
    x = keras.layers.MaxPooling2D(3, 2)(keras.layers.ZeroPadding2D(1)(x))
    for block in (f"layer{stage}.{index}" for stage in (1, 2, 3, 4) for index in (0, 1)):
        stride = 2 if f"{block}.downsample.0.weight" in weights else 1
        y = keras.ops.relu(convolve(x, f"{block}.conv1", f"{block}.bn1", stride))
        y = convolve(y, f"{block}.conv2", f"{block}.bn2")
        if stride == 2:
            x = convolve(x, f"{block}.downsample.0", f"{block}.downsample.1", stride)
        x = keras.ops.relu(x + y)
    return keras.layers.GlobalAveragePooling2D()(x)
