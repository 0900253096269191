# Right outcome: no contact, all arrive, within tracking_error. This is the vehicle of docs/deployment.md.
timeout: 40
mismatch: {dead_time: 0.2}
parameters: {speed: 10, length: 4.4, width: 1.8, wheelbase: 2.7, tracking_error: 0.3, braking_error: 0.6, actuator_delay: 0.2}
vehicles:
  - {id: south, route: {arm: south, turn: left, entry: 50}}
  - {id: east, route: {arm: east, turn: straight, entry: 50}}
  - {id: north, route: {arm: north, turn: straight, entry: 50}}
  - {id: west, route: {arm: west, turn: left, entry: 50}}
