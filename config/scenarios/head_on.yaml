version: 1
title: Head-on along one line, with room to pass
parameters: {speed: 5, corridor: 1.6}
vehicles:
  - {id: a, route: [[-35, 0], [35, 0]]}
  - {id: b, route: [[35, 0], [-35, 0]]}
