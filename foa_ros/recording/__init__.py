"""Read a recording, which is a folder of CSV files or a rosbag2, and replay it."""

from foa_ros.recording.folder import read_recording
from foa_ros.recording.model import Recording
from foa_ros.recording.replay import replay as replay_recording

__all__ = ["Recording", "read_recording", "replay_recording"]
