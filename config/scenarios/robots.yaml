version: 1
title: Four differential robots swap rooms; three find their own way, and one has a route with square corners
map: ../maps/rooms.yaml
parameters:
  {kinematics: differential, speed: 0.8, length: 0.5, width: 0.4, max_acceleration: 0.8, max_braking: 1.5,
   max_lateral_acceleration: 1, corridor: 0.5, range: 15, tracking_error: 0.06, braking_error: 0.3}
vehicles:
  - {id: a, start: {x: 2, y: 2, yaw: 0}, goals: [{pose: {x: 10, y: 2, yaw: 1.57}}]}
  - {id: b, start: {x: 10, y: 2, yaw: 3.14}, goals: [{pose: {x: 2, y: 2, yaw: 0}}]}
  - {id: c, start: {x: 10, y: 6, yaw: 0}, goals: [{pose: {x: 2, y: 6, yaw: -1.57}}]}
  - {id: d, start: {x: 3.5, y: 4, yaw: 0}, route: [[3.5, 4], [3.5, 6], [8.5, 6], [8.5, 4]], corridor: 0.1,
     stop_at_goal: true}
