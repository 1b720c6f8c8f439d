# The settings that most surveys change, at their defaults. docs/settings.md lists the rest.
# Copy this file, and pass the copy as params_file:=FILE or --params FILE.

/**/uav_sim_bridge:
  ros__parameters:
    vehicle: sim              # sim, gazebo, px4 or ardupilot
    steps: 2000               # flight length in cells
    # time_s: 900.0           # or the time spent surveying
    speed_mps: 5.0
    # margin_m: 8.0           # paths keep this far from the fence and from blocked cells; unset, what the speed needs
    reserve: 0.25             # share of the battery, and of any limit below, that is left on landing
    # max_time_s: 900.0
    # max_distance_m: 4000.0

    # A simulated signal
    initial: 0.02             # share of cells known before take-off
    noise_db: 0.0
    # truth: my_map.npz

    # A real flight: read docs/px4.md first
    # connection: serial:///dev/ttyAMA0:921600
    # area: field.plan        # or size_m: 200.0, a square around home
    # altitude_m: 30.0
    # layer_m: [30.0, 60.0]   # or several altitudes
    # transmitters: masts.csv
    # floor_db: -110.0
    # resolution_m: 4.0
    # signal: topic           # topic, radio or mavlink; map rehearses with a simulated one
    # latency_s: 0.0
    # offset_db: 0.0

/**/radiomap_reconstructor:
  ros__parameters:
    method: flow              # flow, paper, kriging or drue
    threads: 1                # leave a core to the flight loop
    view_port: 0              # above 0, serve the live page there

/**/uncertainty_planner:
  ros__parameters:
    planner: auto             # by the objective; or tour, greedy, uaps, paper, lawnmower, random or drue
    objective: db             # db, power, coverage or source
    stop_error_db: 0.0        # above 0, return once the expected error is this low
    # threshold_db: -85.0
