# What one camera sees, in the frame of the robot's root link.

std_msgs/Header header  # stamp: of the image
string camera
string[] names          # of the things that were found
float64[] positions     # x, y, z of each one's centre
float64[] sizes         # radius and height of each
float64 voxel_m
float64[] obstacles     # x, y, z of the centre of each voxel that something else fills
string problem          # why the image is of no use, if it is not
