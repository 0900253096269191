version: 1
title: Lane routes on an OpenDRIVE map of a T-junction
map: ../maps/tee.xodr
parameters: {speed: 7}
vehicles:
  - {id: a, route: {from: [-50, -1.75], to: [50, -1.75]}}
  - {id: b, route: {from: [1.75, -50], to: [-50, 1.75]}}
  - {id: c, route: {from: [50, 1.75], to: [-1.75, -50]}}
