# Build from the repository's root, with --target companion or --target simulation. See docs/deployment.md.
# Ubuntu and ROS keep only the newest version of a package, so a pinned one would soon fail to install.
# hadolint global ignore=DL3008

FROM ros:jazzy-ros-base-noble AS build
RUN apt-get update \
    && apt-get install -y --no-install-recommends python3-venv \
    && rm -rf /var/lib/apt/lists/*
WORKDIR /source
COPY . .
# rclpy comes from the system. ROS_DISTRO is set in this image, so setup.py keeps numpy below 2.
RUN python3 -m venv --system-site-packages /opt/radiomap \
    && /opt/radiomap/bin/pip install --no-cache-dir ".[px4]" rasterio

FROM ros:jazzy-ros-base-noble AS runtime
COPY --from=build /opt/radiomap /opt/radiomap
ENV PATH=/opt/radiomap/bin:$PATH \
    AMENT_PREFIX_PATH=/opt/radiomap \
    ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST \
    HOME=/tmp
RUN install -d -o 1000 -g 1000 /var/lib/radiomap
WORKDIR /var/lib/radiomap

FROM runtime AS simulation
RUN apt-get update \
    && apt-get install -y --no-install-recommends ros-jazzy-ros-gz-bridge ros-jazzy-ros-gz-sim ros-jazzy-rviz2 \
    && rm -rf /var/lib/apt/lists/*
USER 1000:1000
# On SIGTERM, `ros2 launch` exits with 1.
STOPSIGNAL SIGINT
CMD ["ros2", "launch", "radiomap", "bringup.launch.py", "vehicle:=gazebo", "use_sim_time:=true", "gui:=false", "rviz:=false"]

FROM runtime AS companion
RUN apt-get update \
    && apt-get install -y --no-install-recommends hackrf iw modemmanager rtl-sdr \
    && rm -rf /var/lib/apt/lists/*
COPY docker/radiomap-fly /usr/local/bin/
USER 1000:1000
CMD ["radiomap-fly"]
