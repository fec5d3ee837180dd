<?xml version="1.0" encoding="UTF-8"?>
<!--
  The Fast DDS profile of this package's processes, unless the environment names another.
  It lets a restarted process rejoin in about a second, where the defaults take three or four, and saves memory.
-->
<profiles xmlns="http://www.eprosima.com">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>foa_udp</transport_id>
      <type>UDPv4</type>
      <!-- A newcomer is told of all endpoints at once. Linux caps this at net.core.rmem_max. -->
      <receiveBufferSize>4000000</receiveBufferSize>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="foa_ros" is_default_profile="true">
    <rtps>
      <!-- The messages are small, and a killed process leaves stale ports in shared memory. -->
      <useBuiltinTransports>false</useBuiltinTransports>
      <userTransports>
        <transport_id>foa_udp</transport_id>
      </userTransports>
      <builtin>
        <discovery_config>
          <!-- How long a newcomer that missed a peer's greeting waits for the next. -->
          <leaseAnnouncement>
            <sec>0</sec>
            <nanosec>500000000</nanosec>
          </leaseAnnouncement>
        </discovery_config>
      </builtin>
    </rtps>
  </participant>
  <!-- Room for messages is taken as they come, and not for a hundred at each of a node's dozen endpoints. -->
  <data_writer profile_name="foa_writer" is_default_profile="true">
    <topic><resourceLimitsQos><allocated_samples>1</allocated_samples></resourceLimitsQos></topic>
    <historyMemoryPolicy>PREALLOCATED_WITH_REALLOC</historyMemoryPolicy>
  </data_writer>
  <data_reader profile_name="foa_reader" is_default_profile="true">
    <topic><resourceLimitsQos><allocated_samples>1</allocated_samples></resourceLimitsQos></topic>
    <historyMemoryPolicy>PREALLOCATED_WITH_REALLOC</historyMemoryPolicy>
  </data_reader>
</profiles>
