# Any node may halt the robot. Motion then needs a fresh intent, as after every halt.

std_msgs/Header header
string reason  # for a person to read
