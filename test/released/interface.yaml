# What the release 1d41ea3 offered. More may come; nothing here may go or change.

modules: >-
  allocation allocation.allocator allocation.costs allocation.covariance allocation.links allocation.outlook
  allocation.particle_cost allocation.problem allocation.snapshot cadence camera cli cli.check cli.compare
  cli.demo cli.main cli.options cli.replay cli.report cli.simulate cli.solve colours errors estimate
  estimation estimation.estimator estimation.filter estimation.observation estimation.particle
  estimation.particle_cloud files files.atomic files.cells files.table files.text gazebo gazebo.classic
  gazebo.harmonic gazebo.session geometry graph launch names nodes nodes.adapter nodes.allocator nodes.base
  nodes.bearing_sensor nodes.camera_adapter nodes.clock_source nodes.container nodes.convert nodes.driver
  nodes.estimator nodes.evaluator nodes.feeds nodes.gazebo_classic nodes.host nodes.markers
  nodes.markers_scene nodes.parameters nodes.player nodes.pointer nodes.pose_output nodes.qos
  nodes.range_adapter nodes.range_sensor nodes.readings nodes.sensor nodes.sensor_frames
  nodes.simulated_sensor nodes.simulator nodes.ticker nodes.transforms nodes.visualizer odometry params_file
  plotting plotting.comparison plotting.coverage plotting.run plotting.site recording recording.folder
  recording.log recording.model recording.outputs recording.replay recording.score records resources runtime
  runtime.dds runtime.domain runtime.messages runtime.processes runtime.run scenario scenario.coverage
  scenario.model scenario.review settings settings.allocation settings.estimation settings.fields
  settings.nodes settings.simulation sight simulation simulation.driving simulation.floor simulation.loop
  simulation.seeds simulation.sensing simulation.world team topics

# S is a sensor, T its carrier and U another target. Parameters are listed by type.
nodes:
  allocator:
    publishes:
      assignments: foa_ros/AssignmentArray
      diagnostics: diagnostic_msgs/DiagnosticArray
    subscribes:
      T/estimate: foa_ros/TargetEstimate
      U/estimate: foa_ros/TargetEstimate
      clock: rosgraph_msgs/Clock
      links: foa_ros/LinkArray
    parameters:
      float: epsilon heartbeat lookahead max_wait switch_cost threshold time_limit
      int: depth
      str: algorithm cost objective scenario
  bearing_sensor:
    publishes:
      T/bearing: foa_ros/Bearing
      U/bearing: foa_ros/Bearing
      diagnostics: diagnostic_msgs/DiagnosticArray
    subscribes:
      T/ground_truth: nav_msgs/Odometry
      U/ground_truth: nav_msgs/Odometry
      assignments: foa_ros/AssignmentArray
      clock: rosgraph_msgs/Clock
    parameters:
      float: bias odometry_noise odometry_scale outliers speed
      int: seed
      str: scenario sensor
  camera_adapter:
    publishes:
      T/bearing: foa_ros/Bearing
      U/bearing: foa_ros/Bearing
      diagnostics: diagnostic_msgs/DiagnosticArray
      links: foa_ros/LinkArray
    subscribes:
      S/T/pixel: geometry_msgs/PointStamped
      S/U/pixel: geometry_msgs/PointStamped
      S/camera_info: sensor_msgs/CameraInfo
      S/joint_states: sensor_msgs/JointState
      assignments: foa_ros/AssignmentArray
      clock: rosgraph_msgs/Clock
    parameters:
      bool: rectified
      float: pitch roll
      str: camera_info_topic joint_states_topic pan_joint pixel_topic scenario sensor tilt_joint
  driver:
    publishes:
      T/cmd_vel: geometry_msgs/Twist
      U/cmd_vel: geometry_msgs/Twist
      diagnostics: diagnostic_msgs/DiagnosticArray
    subscribes:
      T/ground_truth: nav_msgs/Odometry
      U/ground_truth: nav_msgs/Odometry
      clock: rosgraph_msgs/Clock
    parameters:
      float: bias odometry_noise odometry_scale outliers speed
      int: seed
      str: scenario
  estimator:
    publishes:
      T/estimate: foa_ros/TargetEstimate
      T/odometry/map: nav_msgs/Odometry
      diagnostics: diagnostic_msgs/DiagnosticArray
      tf: tf2_msgs/TFMessage
    subscribes:
      T/bearing: foa_ros/Bearing
      T/initialpose: geometry_msgs/PoseWithCovarianceStamped
      T/odom: nav_msgs/Odometry
      T/range: foa_ros/Range
      U/estimate: foa_ros/TargetEstimate
      clock: rosgraph_msgs/Clock
      initialpose: geometry_msgs/PoseWithCovarianceStamped
    parameters:
      bool: publish_tf teammates
      float: patience transform_tolerance window
      str: base_frame filter odom_frame odom_topic scenario target
  evaluator:
    publishes:
      diagnostics: diagnostic_msgs/DiagnosticArray
    subscribes:
      T/estimate: foa_ros/TargetEstimate
      T/ground_truth: nav_msgs/Odometry
      U/estimate: foa_ros/TargetEstimate
      U/ground_truth: nav_msgs/Odometry
      assignments: foa_ros/AssignmentArray
      clock: rosgraph_msgs/Clock
    parameters:
      float: duration
      str: log out scenario
  gazebo_classic:
    parameters:
      bool: headless
      float: bias odometry_noise odometry_scale outliers real_time_factor speed
      int: seed
      str: scenario wait_for
  player:
    publishes:
      T/bearing: foa_ros/Bearing
      T/ground_truth: nav_msgs/Odometry
      T/odom: nav_msgs/Odometry
      T/range: foa_ros/Range
      U/bearing: foa_ros/Bearing
      U/range: foa_ros/Range
      clock: rosgraph_msgs/Clock
      diagnostics: diagnostic_msgs/DiagnosticArray
      links: foa_ros/LinkArray
    subscribes:
      assignments: foa_ros/AssignmentArray
      clock: rosgraph_msgs/Clock
    parameters:
      bool: loop
      float: real_time_factor
      str: recording scenario wait_for
  pointer:
    publishes:
      S/focus: foa_ros/Focus
      diagnostics: diagnostic_msgs/DiagnosticArray
    subscribes:
      T/estimate: foa_ros/TargetEstimate
      U/estimate: foa_ros/TargetEstimate
      assignments: foa_ros/AssignmentArray
      clock: rosgraph_msgs/Clock
    parameters:
      str: scenario
  range_adapter:
    publishes:
      T/range: foa_ros/Range
      U/range: foa_ros/Range
      diagnostics: diagnostic_msgs/DiagnosticArray
      links: foa_ros/LinkArray
    subscribes:
      S/T/distance: std_msgs/Float64
      S/T/range: sensor_msgs/Range
      S/U/distance: std_msgs/Float64
      S/U/range: sensor_msgs/Range
      assignments: foa_ros/AssignmentArray
      clock: rosgraph_msgs/Clock
    parameters:
      float: distance_scale
      str: distance_topic range_topic scenario sensor
  range_sensor:
    publishes:
      T/range: foa_ros/Range
      U/range: foa_ros/Range
      diagnostics: diagnostic_msgs/DiagnosticArray
    subscribes:
      T/ground_truth: nav_msgs/Odometry
      U/ground_truth: nav_msgs/Odometry
      assignments: foa_ros/AssignmentArray
      clock: rosgraph_msgs/Clock
    parameters:
      float: bias odometry_noise odometry_scale outliers speed
      int: seed
      str: scenario sensor
  sensor_frames:
    publishes:
      diagnostics: diagnostic_msgs/DiagnosticArray
      tf_static: tf2_msgs/TFMessage
    subscribes:
      clock: rosgraph_msgs/Clock
    parameters:
      str: scenario
  simulator:
    publishes:
      T/ground_truth: nav_msgs/Odometry
      T/odom: nav_msgs/Odometry
      U/ground_truth: nav_msgs/Odometry
      U/odom: nav_msgs/Odometry
      clock: rosgraph_msgs/Clock
      diagnostics: diagnostic_msgs/DiagnosticArray
    subscribes:
      T/cmd_vel: geometry_msgs/Twist
      U/cmd_vel: geometry_msgs/Twist
      clock: rosgraph_msgs/Clock
    parameters:
      float: bias odometry_noise odometry_scale outliers real_time_factor speed
      int: seed
      str: scenario wait_for
  visualizer:
    publishes:
      diagnostics: diagnostic_msgs/DiagnosticArray
      markers: visualization_msgs/MarkerArray
    subscribes:
      T/estimate: foa_ros/TargetEstimate
      T/ground_truth: nav_msgs/Odometry
      U/estimate: foa_ros/TargetEstimate
      U/ground_truth: nav_msgs/Odometry
      assignments: foa_ros/AssignmentArray
      clock: rosgraph_msgs/Clock
    parameters:
      float: marker_rate trail
      str: scenario

launch:
  gazebo: >-
    algorithm cost duration gazebo headless namespace out params_file real_time_factor rviz scenario seed
    separate threshold use_sim_time visualizer
  replay: >-
    algorithm cost duration loop namespace out params_file real_time_factor recording rviz scenario separate
    threshold use_sim_time visualizer
  robot: >-
    base_frame namespace odom_frame odom_topic params_file publish_tf respawn robot scenario use_sim_time
  rviz: >-
    namespace scenario use_sim_time
  sim: >-
    algorithm cost duration namespace out params_file real_time_factor rviz scenario seed separate threshold
    use_sim_time visualizer
  site: >-
    algorithm cost namespace params_file respawn rviz scenario separate threshold use_sim_time visualizer
