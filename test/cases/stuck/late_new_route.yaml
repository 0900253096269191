# Right: a slows before the fork and turns left; all arrive.
timeout: 60
network: {latency: 0.3}
parameters: {speed: 9}
vehicles:
  - {id: a, route: {arm: south, turn: straight, entry: 60}}
  - {id: b, route: {arm: north, turn: straight, entry: 60}, start_time: 0.5}
  - {id: c, route: {arm: west, turn: straight, entry: 60}, start_time: 4}
events: [{time: 3.6, vehicle: a, route: {arm: south, turn: left, entry: 60}}]
