version: 1
title: Four stock cars that take only twists start from rest, and all turn left
parameters:
  {drive: twist, speed: 6, initial_speed: 0, length: 4.4, width: 1.8, wheelbase: 2.7,
   tracking_error: 0.3, braking_error: 0.6, actuator_delay: 0.2}
vehicles:
  - {id: a, route: {arm: south, turn: left}}
  - {id: b, route: {arm: east, turn: left}}
  - {id: c, route: {arm: north, turn: left}}
  - {id: d, route: {arm: west, turn: left}}
