# A panel of flashing buttons, and the feedback that is shown with it.

std_msgs/Header header
string panel              # wheelchair or arm
string[] buttons          # in the order in which they flash
string[] captions         # one for each of buttons
string[] enabled          # the buttons that would do something now
float64 flash_interval_s  # from one button's flash to the next one's
bool page_flashes         # whether the page must report each flash on `stimuli`; else the arbiter does
string preselected        # the button that awaits its confirmation, if any
string motion             # what the robot is doing, in a word or two
string message            # for the user, such as how to repark
string steering           # imagery or buttons
float64 score             # of the imagery, less the idle score; above zero for right
float64 left_threshold    # the chair turns left below minus this
float64 right_threshold
