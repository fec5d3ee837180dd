import time

from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry


def test_stamped_commands_move_a_robot_that_has_names_of_its_own(bench):
    names = "yaw: 0, odom_topic: /wheels, odom_frame: odom, base_frame: body}"
    bench.site.write_text(bench.site.read_text().replace("yaw: 0}", names))
    commands, wheels = bench.collect(TwistStamped, "r0/cmd_vel"), bench.collect(Odometry, "/wheels")
    for executable in ("simulator", "driver"):
        bench.start(executable, enable_stamped_cmd_vel=True)
    deadline = time.monotonic() + 60
    while not (wheels and abs(wheels[-1].pose.pose.position.x) > 0.02):
        assert time.monotonic() < deadline
        bench.settle()
    assert (wheels[-1].header.frame_id, wheels[-1].child_frame_id) == ("odom", "body")
    assert commands[-1].header.frame_id == "body"
