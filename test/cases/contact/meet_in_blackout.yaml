# Right outcome: no contact, and both arrive. They come into range in a blackout, but perceive each other.
version: 1
timeout: 60
network: {outages: [[0.2, 5.2]]}
vehicles:
  - {id: a, route: [[-80, 0], [80, 0]], speed: 17, corridor: 1.6}
  - {id: b, route: [[80, 0], [-80, 0]], speed: 17, corridor: 1.6}
