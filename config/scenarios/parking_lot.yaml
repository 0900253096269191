version: 1
title: A parking-lot aisle with a badly parked van, a pedestrian, and a car pulling out
parameters: {speed: 3}
vehicles:
  - {id: a, route: [[-30, -1.4], [35, -1.4]], corridor: 2.6}
  - {id: b, route: [[35, 1.4], [-30, 1.4]]}
  - {id: leaving, route: [[14, -7], [14, -5], [15.2, -2.4], [18, -1.4], [35, -1.4]], initial_speed: 0, start_time: 9}
  - {id: van, route: [[-6, -2.3], [-5, -2.3]], speed: 0, length: 5.5, width: 2, cooperative: false}
  - {id: parked1, route: [[11, -7], [11, -6]], speed: 0, cooperative: false}
  - {id: parked2, route: [[17, -7], [17, -6]], speed: 0, cooperative: false}
  - {id: pedestrian, route: [[22, -5.5], [22, 7]], speed: 1.2, length: 0.5, width: 0.5, cooperative: false}
