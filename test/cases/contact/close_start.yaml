# Right outcome: no contact, and both arrive.
timeout: 30
parameters: {speed: 2, corridor: 1.5}
vehicles:
  - {id: a, initial_speed: 0, route: [[0,0],[1.09,-0.14],[2.1,-0.56],[2.97,-1.23],[3.64,-2.1],[4.06,-3.11],[4.2,-4.2],[4.2,-16.2]]}
  - {id: b, initial_speed: 0, route: [[7,-1.8],[6.17,-1.72],[5.36,-1.47],[4.63,-1.07],[3.99,-0.53],[3.47,0.13],[3.09,0.88],[-1.26,12.06]]}
