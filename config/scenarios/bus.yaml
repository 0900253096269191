version: 1
title: A 12 m bus turns right among a van and two cars
parameters: {speed: 6}
vehicles:
  - {id: bus, route: {arm: south, turn: right}, length: 12, width: 2.5, wheelbase: 6, weight: 4}
  - {id: van, route: {arm: east, turn: straight}, length: 5.9, width: 2.05, wheelbase: 3.6}
  - {id: car, route: {arm: west, turn: straight}}
  - {id: mini, route: {arm: north, turn: left}, length: 2.7, width: 1.6, wheelbase: 1.9}
