int32 id
geometry_msgs/Point centre
