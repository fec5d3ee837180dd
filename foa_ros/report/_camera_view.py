"""A camera's image, with what its marker detector did drawn in."""

import unicodedata

import numpy as np
from numpy.typing import NDArray

from foa_ros.drivers._images import Grey
from foa_ros.drivers._marker_tracker import Look
from foa_ros.drivers._opencv import opencv
from foa_ros.report.colours import colour
from foa_ros.scenario import Scenario

_WIDEST = 960  # px
_BAR = 26  # px, the height of the caption
_WHITE, _DARK = (255, 255, 255), (35, 35, 35)


def draw_view(scenario: Scenario, sensor: str, image: Grey, look: Look) -> NDArray[np.uint8]:
    """Return (rows, columns, 3) RGB: thin windows, bold detections, and the assigned targets in a caption."""
    cv2, shrink = opencv(), min(-(-image.shape[1] // _WIDEST), image.shape[0])
    small = cv2.resize(image, None, fx=1 / shrink, fy=1 / shrink, interpolation=cv2.INTER_AREA)
    view = cv2.cvtColor(small, cv2.COLOR_GRAY2RGB)
    order = {name: k for k, name in enumerate([*scenario.target_by_id, *scenario.landmark_by_id])}
    inks = {name: tuple(round(255 * part) for part in colour(order[name])) for name in look.wanted}
    for name, window in look.windows:
        if window.area:
            left, top, right, bottom = (edge // shrink for edge in window)
            cv2.rectangle(view, (left, top), (right, bottom), inks[name], 1)
    for name, corners in look.corners.items():
        outline = np.rint((1.3 * corners - 0.3 * corners.mean(axis=0)) / shrink).astype(np.int32)
        cv2.polylines(view, [outline], True, inks[name], 2, cv2.LINE_AA)
        _tag(view, name, int(outline[:, 0].min()), max(int(outline[:, 1].min()) - _BAR, 0), inks[name])
    view = cv2.copyMakeBorder(view, _BAR, 0, 0, 0, cv2.BORDER_CONSTANT, value=_DARK)
    left = _tag(view, sensor, 0, 2, _DARK)
    for name in look.wanted:
        left = _tag(view, name if name in look.corners else f"{name}?", left + 4, 2, inks[name])
    _tag(view, "whole image" if look.searched else "" if look.wanted else "idle", left + 4, 2, _DARK)
    return np.asarray(view)


def _tag(view: NDArray[np.uint8], text: str, left: int, top: int, ink: tuple[int, ...]) -> int:
    """Write on a coloured box, and return its right edge. OpenCV's font has ASCII only."""
    cv2 = opencv()
    text = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    font = cv2.FONT_HERSHEY_SIMPLEX, 0.55
    right = left + cv2.getTextSize(text, *font, 1)[0][0] + 8
    cv2.rectangle(view, (left, top), (right, top + _BAR - 5), ink, cv2.FILLED)
    cv2.putText(view, text, (left + 4, top + _BAR - 10), *font, _WHITE, 1, cv2.LINE_AA)
    return int(right)
