# Four cameras look for the markers on three robots, which a shelf hides. Gazebo renders their images:
#   make demo-gazebo SCENARIO=cameras
markers: {dictionary: aruco_4x4_50, size: 0.3}
sensors:
  - &fixed  # wide, and good for two robots at once
    id: south_west
    kind: bearing
    sigma: 0.0003  # a fifth of a pixel, which rendered images allow; give real webcams more
    position: [0, 0, 3.2]
    yaw: 0.7
    pitch: 0.75
    fov: 1.6
    capacity: 2
  - {<<: *fixed, id: south_east, position: [6, 0, 3.2], yaw: 2.44}
  - &head  # narrower, so it has to pan; it does not tilt
    id: north_west
    kind: bearing
    sigma: 0.0003
    position: [0, 5.5, 3.2]
    yaw: -0.75
    pitch: 0.7
    fov: 1.8
    min_range: 2
    max_range: 6.3
    pan_speed: 1.5
  - {<<: *head, id: north_east, position: [6, 5.5, 3.2], yaw: -2.39}
targets:
  - {id: robot, count: 3, address: 0, odometry: true, mount: [0, 0, 0.3]}
walls:
  - {from: [3, 2.2], to: [3, 3.3], thickness: 0.3, height: 2}
area: {from: [0.6, 0.6], to: [5.4, 4.9]}
simulation: {speed: 0.4}
