/**/uav_sim_bridge:
  ros__parameters:
    vehicle: sim
    truth: traced/etoile_0000.npz
    steps: 25
    initial: 0.04
    offset_db: -3.0
    speed_mps: 8.0

/**/radiomap_reconstructor:
  ros__parameters:
    method: kriging

/**/uncertainty_planner:
  ros__parameters:
    planner: uaps
    replan_steps: 15
