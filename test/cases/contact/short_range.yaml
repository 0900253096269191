# Right outcome: no contact, and both arrive; a warning says that range limits the speed.
version: 1
timeout: 60
vehicles:
  - {id: a, route: [[-90, 0], [90, 0]], speed: 17, range: 80, corridor: 1.6}
  - {id: b, route: [[90, 0], [-90, 0]], speed: 17, range: 80, corridor: 1.6}
