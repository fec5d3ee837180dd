"""Where the drivers that labs use put their values, as read in each driver's source."""

_NODEFRAME = {"target": "id", "sensor": "nodes[].id", "range": "nodes[].dis", "swap_if": "role=1"}

PRESETS: dict[str, dict[str, str]] = {
    # Nooploop LinkTrack, by nlink_parser. A frame whose role is 1 comes from an anchor, and lists tags.
    "nooploop_nodeframe2": {"topic": "/nlink_linktrack_nodeframe2", **_NODEFRAME},
    "nooploop_nodeframe3": {"topic": "/nlink_linktrack_nodeframe3", **_NODEFRAME},
    "nooploop_tagframe0": {
        "topic": "/nlink_linktrack_tagframe0",
        "target": "id",
        "sensor": "index",
        "range": "dis_arr[]",
    },
    "nooploop_anchorframe0": {
        "topic": "/nlink_linktrack_anchorframe0",
        "target": "nodes[].id",
        "sensor": "index",
        "range": "nodes[].dis_arr[]",
    },
    "dwm1001": {"topic": "/dwm1001/tag/{target}/to/anchor/{sensor}/distance", "range": "data"},
    "pozyx": {"topic": "/pozyx_device_range", "range": "distance", "scale": "0.001"},
    "loco": {"topic": "/ranging", "sensor": "index", "range": "ranges[]", "valid": "valid[]"},
    "crazyswarm2": {"topic": "/{target}/ranging", "sensor": "index", "range": "values[]"},
    "apriltag_ros": {
        "topic": "{sensor}/detections",
        "target": "detections[].id",
        "pixel": "detections[].centre",
        "rectified": "true",
    },
    "ros2_aruco": {"topic": "{sensor}/aruco_markers", "target": "marker_ids[]", "point": "poses[].position"},
    "vision_msgs": {
        "topic": "{sensor}/detections",
        "target": "detections[].id",
        "pixel": "detections[].bbox.center.position",
    },
    "vision_msgs_class": {
        "topic": "{sensor}/detections",
        "target": "detections[].results[0].hypothesis.class_id",
        "pixel": "detections[].bbox.center.position",
    },
    # What the adapters listen to without any entry.
    "range": {"topic": "{sensor}/{target}/range", "range": "range"},
    "distance": {"topic": "{sensor}/{target}/distance", "range": "data"},
    "pixel": {"topic": "{sensor}/{target}/pixel", "pixel": "point"},
}
