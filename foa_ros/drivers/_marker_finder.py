"""Find the markers in a part of an image, with OpenCV."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from foa_ros.core.geometry import Floats
from foa_ros.drivers._images import Grey
from foa_ros.drivers._opencv import marker_dictionary, opencv

_LEAST_PERIMETER = 32  # px; a smaller marker has no cell of more than a pixel
_THRESHOLD_WINDOW = 13  # px. OpenCV's default tries three sizes, at three times the cost.
_SURE_CELL = 5  # px; a marker with narrower cells may be misread, and gets a second look
_SECOND_LOOKS = 3  # at most, in one window
_ZOOM = 2
_STEPS = np.linspace(0.2, 0.8, 5)
_PROBES = np.array([(u * v, u * (1 - v), (1 - u) * (1 - v), (1 - u) * v) for u in _STEPS for v in _STEPS])
"""Weights of a square's corners that give a grid of points inside it."""


class Window(NamedTuple):
    """The columns from `left` and the rows from `top`, up to but without `right` and `bottom`."""

    left: int
    top: int
    right: int
    bottom: int

    @classmethod
    def around(cls, pixels: Floats, margin: float, shape: tuple[int, ...]) -> "Window":
        """Return the box of (n, 2) pixels with a margin, as far as it lies in an image of that shape."""
        box = [pixels.min(axis=0) - margin, pixels.max(axis=0) + margin + 2]
        return cls(*np.clip(box, 0, shape[::-1]).astype(int).ravel().tolist())

    @property
    def area(self) -> int:
        return (self.right - self.left) * (self.bottom - self.top)

    def of(self, image: Grey) -> Grey:
        return image[self.top : self.bottom, self.left : self.right]


class MarkerFinder:
    """Reads the markers of one dictionary. Raises SetupError without OpenCV."""

    def __init__(self, dictionary: str) -> None:
        self._cv2, self._dictionary = opencv(), marker_dictionary(dictionary)
        self._cells = self._dictionary.markerSize + 2
        aruco = self._cv2.aruco
        self._is_old = not hasattr(aruco, "ArucoDetector")
        self._settings = settings = (
            aruco.DetectorParameters_create if self._is_old else aruco.DetectorParameters
        )()
        settings.adaptiveThreshWinSizeMin = settings.adaptiveThreshWinSizeMax = _THRESHOLD_WINDOW
        settings.minMarkerDistanceRate = 0.02  # or the outline of a narrow margin is taken for the marker's
        settings.minDistanceToBorder = 1
        settings.cornerRefinementMethod = aruco.CORNER_REFINE_CONTOUR  # the others need larger cells
        settings.perspectiveRemovePixelPerCell = (
            8  # read the middle of each cell, since its edges are blurred
        )
        settings.perspectiveRemoveIgnoredMarginPerCell = 0.3

    def find(self, image: Grey, window: Window, wanted: Collection[int]) -> dict[int, Floats]:
        """Return the (4, 2) corners of each marker in a window, in pixels of the image.

        While one that is `wanted` is missing, small squares that could not be read are tried again, enlarged.
        """
        found, unread = self._read(image, window, 1)
        if all(marker in found for marker in wanted):
            return found
        for box in self._doubtful(image, unread):
            found = self._read(image, box, _ZOOM)[0] | found
            if all(marker in found for marker in wanted):
                break
        return found

    def _doubtful(self, image: Grey, squares: Floats) -> list[Window]:
        """Return windows on those small squares that have the most contrast, as print does."""
        small = squares[_sides(squares).min(axis=-1) < _SURE_CELL * self._cells]
        columns, rows = np.moveaxis((_PROBES @ small).astype(int), -1, 0)
        contrast = image[rows.clip(0, image.shape[0] - 1), columns.clip(0, image.shape[1] - 1)].std(axis=1)
        chosen = small[np.argsort(-contrast)[:_SECOND_LOOKS]]
        return [
            Window.around(square, _sides(square).max() / self._cells + 3, image.shape) for square in chosen
        ]

    def _read(self, image: Grey, window: Window, zoom: int) -> tuple[dict[int, Floats], Floats]:
        """Return the corners of the markers, and those of the other squares."""
        cv2, part = self._cv2, window.of(image)
        if min(part.shape) < self._cells:
            return {}, np.empty((0, 4, 2))
        self._settings.minMarkerPerimeterRate = _LEAST_PERIMETER / max(part.shape)
        if zoom > 1:
            part = cv2.resize(part, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_CUBIC)
        try:
            squares, ids, others = self._detect(part)
        except cv2.error:  # it fails to fit a line to a side of one pixel
            return {}, np.empty((0, 4, 2))
        corners = (np.reshape([*squares, *others], (-1, 4, 2)) + 0.5) / zoom - 0.5 + window[:2]
        markers = zip([] if ids is None else ids.ravel().tolist(), corners, strict=False)
        # Of two with one number the larger stays: what is misread from clutter is small.
        return dict(sorted(markers, key=lambda marker: _sides(marker[1]).sum())), corners[len(squares) :]

    def _detect(self, image: Grey) -> Any:
        aruco = self._cv2.aruco
        if self._is_old:
            return aruco.detectMarkers(image, self._dictionary, parameters=self._settings)
        return aruco.ArucoDetector(self._dictionary, self._settings).detectMarkers(image)


def centre_of(corners: Floats) -> Floats:
    """Return the pixel of a marker's centre. Under perspective that is where its diagonals cross."""
    a, b, c, d = np.column_stack([corners, np.ones(4)])
    crossing = np.cross(np.cross(a, c), np.cross(b, d))
    return np.asarray(crossing[:2] / crossing[2])


def _sides(corners: Floats) -> Floats:
    return np.asarray(np.linalg.norm(corners - corners[..., [1, 2, 3, 0], :], axis=-1))
