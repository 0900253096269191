version: 1
title: Format version 1, as released. Never edit this folder; add another for a new version.
seed: 4
timeout: 30
sensor_range: 50
network: {latency: 0.05, jitter: 0.02, loss: 0.1, duplication: 0.1, outages: [[1, 1.2]]}
mismatch: {acceleration: 0.05, steering: 0.05, lag: 0.05}
noise: {position: 0.01, yaw: 0.001, speed: 0.01}
parameters: {speed: 5}
vehicles:
  - {id: a, route: {arm: south, turn: straight, entry: 14, exit: 9}, max_speed: 5, initial_speed: 4, weight: 2}
  - {id: b, route: [[-12, -1.55], [6, -1.55]], start_time: 0.1, length: 4, width: 1.8, wheelbase: 2.6, corridor: 0.5}
  - {id: p, route: [[9, 9], [10, 9]], speed: 0, cooperative: false}
