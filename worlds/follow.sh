#!/bin/sh
# Make the camera of Gazebo's window follow the quadrotor. A world can name the target, but only a message starts it.
set -e
# This call waits until the window is there.
gz service -s /gui/follow --timeout 120000 --reqtype gz.msgs.StringMsg --reptype gz.msgs.Boolean --req 'data: "quadrotor"'
# This takes out the camera's lag. It is lost if it leaves before the window has been found, so it is repeated.
for _ in 1 2 3; do
    gz topic -t /gui/track -m gz.msgs.CameraTrack \
        -p 'track_mode: FOLLOW, follow_target: {name: "quadrotor"}, follow_pgain: 1, track_pgain: 1'
done
