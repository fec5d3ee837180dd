# What an estimator knows about the error of one sensor's readings of its target: a persistent offset
# plus white noise. "unit" is m for ranges and rad for bearings.

string sensor                 # id in the scenario
bool is_range                 # false for bearings
float64 noise_variance        # unit^2
float64 offset_variance       # unit^2
float64 offset_covariance_x   # unit * m, with the target's x in the map frame
float64 offset_covariance_y   # unit * m, with the target's y in the map frame
float64 age                   # s from the latest reading, good or bad, to the estimate's stamp
float64 bad_for               # s for which readings have been invalid, stuck or at odds with the track
