version: 1
title: Two vehicles cross, one on a route given inline and one on a route from a CSV file
vehicles:
  - {id: a, route: [[1.55, -35], [1.55, 38]], speed: 4}
  - {id: b, route: crossing.csv, speed: 4}
