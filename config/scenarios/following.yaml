version: 1
title: Fast vehicles catch up with a slow one that does not cooperate
vehicles:
  - {id: tractor, route: [[60, 0], [200, 0]], speed: 5, length: 4.5, width: 2.2, cooperative: false}
  - {id: a, route: [[25, 0], [200, 0]], speed: 12}
  - {id: b, route: [[0, 0], [200, 0]], speed: 14}
