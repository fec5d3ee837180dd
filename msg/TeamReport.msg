# What one robot has learned of the team's poses in one cycle, from its own readings and odometry.
# A pose is x and y in m and yaw in rad, in the map frame; yaw is not wrapped. Matrices are row-major.

TargetEstimate estimate       # the sender's, for the same cycle, without its links
float64 since                 # s, the time of the members' poses; -inf in a first report
string[] members              # n target ids, sorted
float64[] prior_mean          # m: the members' poses, then the fixed sensors' offsets, before the cycle
float64[] prior_covariance    # m x m
float64[] mean                # m + 3: the same after it, then the sender's pose now
float64[] covariance          # (m + 3) x (m + 3)
bool independent              # the sender's error has nothing in common with any teammate's
