# While something that the user depends on is engaged, such as a page that shows stimuli, it repeats
# this every 50 ms. If it falls silent without disengaging, the guard halts.
# Each sender has its own name. guard/resume forgets those that are lost.

std_msgs/Header header
string name   # completes "... was lost"
bool engaged
