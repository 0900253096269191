version: 1
title: A tug shuttles between two bays and backs out of each, across the way of one that laps the yard
parameters: {speed: 3, length: 3, width: 1.6, wheelbase: 2, corridor: 1}
vehicles:
  - id: tug
    max_reverse_speed: 1.5
    start_reversed: true
    goals:
      - {route: [[0, -9], [0, -3], [-3, 0], [-6, 0], [17, 0], [20, -3], [20, -9]], dwell: 3}
      - {route: [[20, -9], [20, -3], [23, 0], [26, 0], [3, 0], [0, -3], [0, -9]]}
  - id: sweeper
    repeat: 2
    route: [[10, 12], [-5, 12], [-9, 8], [-9, 4], [-5, 0], [25, 0], [29, 4], [29, 8], [25, 12], [10, 12]]
