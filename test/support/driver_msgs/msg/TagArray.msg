std_msgs/Header header
Tag[] detections
