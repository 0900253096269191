version: 1
title: Four vehicles reach a junction at once, and all turn left
vehicles:
  - {id: a, route: {arm: south, turn: left}, speed: 4}
  - {id: b, route: {arm: east, turn: left}, speed: 4}
  - {id: c, route: {arm: north, turn: left}, speed: 4}
  - {id: d, route: {arm: west, turn: left}, speed: 4}
