# Right outcome: no contact on any seed; staying put is allowed, with a reason.
version: 1
timeout: 8
noise: {position: 0.2, yaw: 0.02}
mismatch: {steering: 0.1, lag: 0.1}
vehicles:
  - {id: a, route: [[0, 0], [25, 0]], speed: 3, initial_speed: 0}
  - {id: b, route: [[-2, 1.84], [25, 1.84]], speed: 3, initial_speed: 0}
