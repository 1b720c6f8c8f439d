# `make demo`: 15 minutes over Paris with nothing known, a noisy receiver, and every transmitter and altitude of a site.
# Run it from the top of a clone, where the site's path starts.

/**/uav_sim_bridge:
  ros__parameters:
    truth: models/sites/etoile.npz
    time_s: 900.0
    max_time_s: 1800.0
    speed_mps: 8.0
    initial: 0.0
    noise_db: 2.5
    sample_rate_hz: 1.0
    floor_db: -90.0

/**/radiomap_reconstructor:
  ros__parameters:
    title: Around the Arc de Triomphe

/**/uncertainty_planner:
  ros__parameters:
    threshold_db: -63.0
