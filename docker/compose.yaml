# A survey in Gazebo. See docs/deployment.md.
name: radiomap

x-simulation: &simulation
  build:
    context: ..
    dockerfile: docker/Dockerfile
    target: simulation
  init: true
  cap_drop: [ALL]
  networks: [closed]
  shm_size: 512m
  stop_grace_period: 90s # the report is written on the way out

services:
  headless:
    <<: *simulation
    volumes:
      - surveys:/var/lib/radiomap

  desktop:
    <<: *simulation
    profiles: [desktop]
    command: [ros2, launch, radiomap, bringup.launch.py, "vehicle:=gazebo", "use_sim_time:=true"]
    environment:
      DISPLAY: ${DISPLAY:-:0}
      QT_X11_NO_MITSHM: "1"
    volumes:
      - surveys:/var/lib/radiomap
      - /tmp/.X11-unix:/tmp/.X11-unix:ro

networks:
  closed:
    internal: true

volumes:
  surveys: {}
