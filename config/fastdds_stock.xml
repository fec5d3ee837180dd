<?xml version="1.0" encoding="UTF-8"?>
<!--
  No settings. An isolated run on Humble names this in place of any other profile: there,
  ROS_LOCALHOST_ONLY adds a loopback transport but leaves a profile's own transports open.
-->
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="foa_ros_stock"><rtps/></participant>
</profiles>
