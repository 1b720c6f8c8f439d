/**/uav_sim_bridge:
  ros__parameters:
    truth: site.npz
    time_s: 40.0
    initial: 0.0
    anchor: [47.4, 8.5]
/**/radiomap_reconstructor:
  ros__parameters:
    method: kriging
/**/uncertainty_planner:
  ros__parameters:
    planner: lawnmower
    lookahead: true
