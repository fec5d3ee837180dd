# One reading of one link, out of the site's budget. It is spent whether or not an answer comes.

string sensor          # id in the scenario
string target          # id in the scenario
string sensor_address  # the sensor's id on the wire: its address in the scenario, or else its id
string target_address  # the same for the target
