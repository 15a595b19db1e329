"""How the robot moved, and what is around it: from the scans and odometry, with the map as a third witness.

`EgoMotion.follow` has one scan's way: predict the step, clean the scan, match it, and remember it. `Lidar`
holds what is learned about one lidar, and `FrontEnd` is what the Localizer calls.

A *surfel* is a piece of surface 12 cm long, with its direction. A *view* is what the strategy gets at an
update: the motion since the last one, its covariance, the probability of a jump, and the clean beams.

The map speaks through the strategy's best pose. That pose need not be `localized`, because a look-alike place
shows the motion as well as the true one does.
"""
