# The allocator's whole decision for one cycle, on a site with a budget, shared sensors or absent targets.
# Every cycle has its own message. Pairs hold until the next one. Each grant buys one reading, and lapses with the
# next message, or at the latest after two periods or half a second from the stamp, whichever is longer.

std_msgs/Header header    # stamp: the time of the estimates behind it; frame_id: the map frame
float64 period            # s, the length of a cycle
string algorithm          # the one that ran; "all" means that every sensor reports every target
bool budgeted             # there are grants, possibly none, in place of pairs
Grant[] grants            # the most urgent first
Assignment[] assignments  # one per served target; a sensor may stand in as many as its capacity
string[] unassigned       # ids of the targets without a pair; under a budget, of those that are not being served
string[] absent           # those of them that are not on the site
string[] dropped          # ids of the sensors left out as silent or faulty
