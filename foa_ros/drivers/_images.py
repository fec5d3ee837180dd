"""From the bytes of a sensor_msgs/Image or CompressedImage to shades of grey."""

import io
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from foa_ros.core.errors import InputError
from foa_ros.drivers._opencv import opencv

Grey = NDArray[np.uint8]
"""An image as (rows, columns)."""

_MOST_PIXELS = 64e6
# ROS names a Bayer pattern by its first row, and OpenCV by its second.
_BAYER = {"rggb": "BG", "bggr": "RG", "gbrg": "GR", "grbg": "GB"}
_LAYOUTS = {
    "mono": (1, ""),
    **{order: (len(order), f"{order.upper()}2GRAY") for order in ("rgb", "bgr", "rgba", "bgra")},
    **{f"bayer_{pattern}": (1, f"Bayer{name}2GRAY") for pattern, name in _BAYER.items()},
}
_ENCODINGS: dict[str, tuple[int, int, str]] = {  # bytes of a value, values of a pixel, OpenCV's conversion
    **{f"{name}{bits}": (bits // 8, *layout) for name, layout in _LAYOUTS.items() for bits in (8, 16)},
    **{
        f"{bits}uc{channels}": (bits // 8, *_LAYOUTS[name])
        for channels, name in ((1, "mono"), (3, "bgr"), (4, "bgra"))
        for bits in (8, 16)
    },
    **dict.fromkeys(("yuv422", "uyvy"), (1, 2, "YUV2GRAY_UYVY")),
    **dict.fromkeys(("yuv422_yuy2", "yuyv"), (1, 2, "YUV2GRAY_YUY2")),
    **dict.fromkeys(("nv12", "nv21", "nv24"), (1, 1, "")),  # the plane of brightness comes first
}


def grey_of(message: Any) -> Grey:
    """Return the picture in an Image or a CompressedImage. Raises InputError."""
    return _unpacked(message) if hasattr(message, "encoding") else _decompressed(bytes(message.data))


def _unpacked(image: Any) -> Grey:
    if (layout := _ENCODINGS.get(image.encoding.lower())) is None:
        raise InputError(f"the encoding '{image.encoding[:40]}' is unknown; send mono8, rgb8, bgr8 or yuyv")
    depth, channels, conversion = layout
    rows, columns = image.height, image.width
    _check_size(columns, rows)
    filled = columns * channels * depth
    step = image.step or filled
    if step < filled or len(image.data) < step * (rows - 1) + filled:
        raise InputError(
            f"{len(image.data)} bytes in rows of {step} do not hold {columns} x {rows} of {image.encoding}; "
            "check the driver's pixel format"
        )
    kind = f"{'>' if image.is_bigendian else '<'}u{depth}"
    values: Any = np.ndarray((rows, columns, channels), kind, image.data, 0, (step, channels * depth, depth))
    cv2 = opencv()
    if depth > 1:  # many cameras fill only 10 or 12 of the bits
        values = (values >> max(int(values.max()).bit_length() - 8, 0)).astype(np.uint8)
    if conversion:
        return np.asarray(cv2.cvtColor(np.ascontiguousarray(values), getattr(cv2, f"COLOR_{conversion}")))
    return np.ascontiguousarray(values[..., 0])


def _decompressed(data: bytes) -> Grey:
    cv2, cure = opencv(), "send JPEG or PNG"
    try:  # Pillow tells the size without unpacking, which a few bytes could make take gigabytes
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            size = Image.open(io.BytesIO(data), formats=("JPEG", "PNG", "TIFF", "BMP", "WEBP")).size
    except (OSError, ValueError, Image.DecompressionBombError):
        raise InputError(f"its data are no picture; {cure}") from None
    _check_size(*size)
    grey = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_GRAYSCALE | cv2.IMREAD_IGNORE_ORIENTATION)
    if grey is None:
        raise InputError(f"its data are damaged; {cure}")
    return np.asarray(grey)


def _check_size(columns: int, rows: int) -> None:
    if min(columns, rows) < 8 or columns * rows > _MOST_PIXELS:
        raise InputError(
            f"it has {columns} x {rows} pixels; send from 8 x 8 to {_MOST_PIXELS / 1e6:g} million"
        )
