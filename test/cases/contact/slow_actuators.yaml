# Right outcome: every body stays within tracking_error of its path.
version: 1
seed: 1
mismatch: {lag: 0.5}
parameters: {speed: 8}
vehicles:
  - {id: south, route: {arm: south, turn: left, entry: 40, exit: 60}}
  - {id: east, route: {arm: east, turn: right, entry: 40, exit: 60}}
  - {id: north, route: {arm: north, turn: right, entry: 40, exit: 60}}
  - {id: west, route: {arm: west, turn: left, entry: 40, exit: 60}}
