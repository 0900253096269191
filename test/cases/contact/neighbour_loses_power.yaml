# Right outcome: a arrives undelayed.
timeout: 60
parameters: {speed: 8}
vehicles:
  - {id: a, route: [[0, 0], [400, 0]]}
  - {id: b, route: [[0, 100], [400, 100]]}
events: [{time: 1, vehicle: b, action: power_off}]
