# Right: both arrive; the second has 5 m of corridor to get round the first.
timeout: 58
parameters: {length: 3, width: 2, wheelbase: 2, speed: 2, corridor: 5, stop_at_goal: true}
vehicles:
  - {"id": "agent0", "initial_speed": 0, "route": [[11.5, 18.0], [11.5, 18.0], [31.5, 18.0], [32.41, 17.88], [33.25, 17.53], [33.97, 16.97], [34.53, 16.25], [34.88, 15.41], [35.0, 14.5]]}
  - {"id": "agent2", "initial_speed": 0, "route": [[26.0, 4.5], [26.42, 6.17], [30.58, 13.83], [30.91, 14.67], [31.0, 15.57], [30.87, 16.46], [30.51, 17.29], [29.95, 18.0], [29.23, 18.54], [28.4, 18.88], [27.5, 19.0]]}
