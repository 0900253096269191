version: 1
title: A ramp merges into a main road at 14 m/s
parameters: {speed: 14}
vehicles:
  - {id: main1, route: &main [[-100, 0], [80, 0]]}
  - {id: main2, route: *main, start_time: 1.5}
  - {id: main3, route: *main, start_time: 3}
  - {id: ramp1, route: &ramp [[-100, -12], [-75, -6.75], [-50, -3], [-25, -0.75], [0, 0], [80, 0]]}
  - {id: ramp2, route: *ramp, start_time: 1.5}
  - {id: ramp3, route: *ramp, start_time: 3}
