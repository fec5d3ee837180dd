"""Draws what a camera sees of markers that lie flat on robots. OpenCV projects them, not the product."""

import math
from types import SimpleNamespace

import cv2
import numpy as np

from foa_ros.drivers._markers import marker_cells, marker_ids

_FINE = 4  # samples along each side of a pixel


class DrawnCamera:
    def __init__(self, scenario, sensor, size=(1280, 720), focal=900.0, distortion=(), noise=2.0, blur=0.5):
        self.scenario, self.sensor, self.size = scenario, scenario.sensor_by_id[sensor], size
        self.k = np.array([[focal, 0, (size[0] - 1) / 2], [0, focal, (size[1] - 1) / 2], [0, 0, 1]])
        self.distortion, self.pan, self._blur = tuple(distortion), 0.0, blur
        self._markers, self._rng = marker_ids(scenario), np.random.default_rng(0)
        self._noise = np.rint(noise * self._rng.standard_normal((size[1] + 64, size[0] + 64))).astype(
            np.int16
        )
        self.background = np.full(size[::-1], 130, np.uint8)

    def clutter(self, boxes):
        """Strew the background with turned boxes of all shades."""
        for _ in range(boxes):
            box = self._rng.uniform(0, self.size), self._rng.uniform(8, 120, 2), self._rng.uniform(0, 90)
            corners = cv2.boxPoints((tuple(box[0]), tuple(box[1]), box[2])).astype(np.int32)
            cv2.fillConvexPoly(self.background, corners, int(self._rng.integers(30, 220)), cv2.LINE_AA)

    def info(self):
        """Return the fields of its sensor_msgs/CameraInfo."""
        fields = {"k": self.k.ravel().tolist(), "d": list(self.distortion), "distortion_model": "plumb_bob"}
        return {"width": self.size[0], "height": self.size[1], **fields}

    def plain_info(self):
        roi = SimpleNamespace(x_offset=0, y_offset=0, width=0, height=0)
        return SimpleNamespace(
            **self.info(), roi=roi, binning_x=0, binning_y=0, header=SimpleNamespace(frame_id="")
        )

    def corners(self, target, pose, cells=0.0):
        """Return the pixels of a marker's corners, with a margin of `cells`, and its centre; or None."""
        markers, mount = self.scenario.markers, self.scenario.target_by_id[target].mount
        half = markers.size * (0.5 + cells / len(marker_cells(markers.dictionary, 0)))
        body = np.array([(1, 1, 0), (1, -1, 0), (-1, -1, 0), (-1, 1, 0), (0, 0, 0)]) * half + mount
        world = body @ _turn(2, pose[2]).T + (pose[0], pose[1], 0)
        head = _turn(2, self.sensor.yaw + self.pan) @ _turn(1, self.sensor.pitch) @ _turn(0, self.sensor.roll)
        optical = ((world - self.sensor.position) @ head)[:, [1, 2, 0]] * (-1, -1, 1)
        if np.any(optical[:, 2] < 0.6 * np.linalg.norm(optical, axis=1)):
            return None
        still = np.zeros(3)
        return cv2.projectPoints(optical, still, still, self.k, np.array(self.distortion or [0.0] * 4))[0][
            :, 0
        ]

    def shows(self, target, pose):
        """Tell whether all of a marker and its margin are in the image."""
        corners = self.corners(target, pose, 1)
        return corners is not None and bool(np.all((corners > 0) & (corners < np.array(self.size) - 1)))

    def draw(self, poses):
        """Return a mono8 image of the targets that have poses."""
        image = self.background.copy()
        for target, pose in poses.items():
            if self.shows(target, pose):
                self._paint(image, target, self.corners(target, pose, 1)[:4])
        if self._blur:
            image = cv2.GaussianBlur(image, (0, 0), self._blur)
        row, column = self._rng.integers(64, size=2)
        noise = self._noise[row : row + self.size[1], column : column + self.size[0]]
        return cv2.add(image, noise, dtype=cv2.CV_8U)

    def _paint(self, image, target, corners):
        cells = np.pad(
            marker_cells(self.scenario.markers.dictionary, self._markers[target]), 1, constant_values=True
        )
        face = np.kron(np.where(cells, 225, 30), np.ones((8, 8))).astype(np.uint8)
        low, high = np.floor(corners.min(axis=0)).astype(int), np.ceil(corners.max(axis=0)).astype(int) + 1
        patch = image[low[1] : high[1], low[0] : high[0]]
        fine = np.repeat(np.repeat(patch, _FINE, axis=0), _FINE, axis=1)
        square = np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) * len(face) - 0.5
        to_fine = cv2.getPerspectiveTransform(
            np.float32(square), np.float32((corners - low + 0.5) * _FINE - 0.5)
        )
        cv2.warpPerspective(face, to_fine, fine.shape[::-1], fine, cv2.INTER_NEAREST, cv2.BORDER_TRANSPARENT)
        patch[:] = cv2.resize(fine, patch.shape[::-1], interpolation=cv2.INTER_AREA)


def _turn(axis, angle):
    """Return the rotation about one axis."""
    a, b = (axis + 1) % 3, (axis + 2) % 3
    matrix = np.eye(3)
    matrix[[a, a, b, b], [a, b, a, b]] = math.cos(angle), -math.sin(angle), math.sin(angle), math.cos(angle)
    return matrix
