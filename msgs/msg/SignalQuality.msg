# A decoder's verdict on its input. Also the decoder's heartbeat.

std_msgs/Header header  # stamp: acquisition time of the newest sample received
bool usable
string reason           # why it is not usable; if it is, anything that the user should know
string[] flat           # channel names; non-finite samples count as flat
string[] saturated
string[] noisy
