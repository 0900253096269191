version: 1
title: A lossy radio that fails altogether in mid-junction
network: {latency: 0.1, jitter: 0.02, loss: 0.2, outages: [[8.0, 11.0]]}
vehicles:
  - {id: a, route: {arm: south, turn: straight}, speed: 4}
  - {id: b, route: {arm: east, turn: left}, speed: 4}
  - {id: c, route: {arm: north, turn: straight}, speed: 4}
  - {id: d, route: {arm: west, turn: straight}, speed: 4}
