# Whether the robot may move, and if not, why.

string WAITING=waiting  # starting up
string READY=ready
string HALTED=halted    # ends once the fault is gone and the user has relaxed
string STOPPED=stopped  # latched until guard/resume

std_msgs/Header header
string state
string reason           # while ready: why it is slow or held back, and any check that it cannot make
string[] limited        # axes held back at the end of their range, or barred after a contact
uint32 halts            # since start-up
