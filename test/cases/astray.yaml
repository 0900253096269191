# v2 sets off past the others, and its first plans turn almost across its path.
seed: 544007
timeout: 5
sensor_range: 80
vehicles:
- id: v0
  route:
  - [0.0, 0.0]
  - [-0.006, -0.232]
  - [-0.004, -0.463]
  - [0.007, -0.695]
  - [0.027, -0.926]
  - [0.056, -1.155]
  - [0.092, -1.384]
  - [0.138, -1.611]
  - [0.192, -1.837]
  - [3.199, -13.454]
  speed: 2.567
  corridor: 2.86
  initial_speed: 0
- id: v1
  route:
  - [6.902, 1.544]
  - [5.298, 1.138]
  - [3.649, 1.013]
  - [2.002, 1.172]
  - [0.407, 1.611]
  - [-1.089, 2.317]
  - [-2.442, 3.269]
  - [-3.612, 4.438]
  - [-4.564, 5.791]
  - [-10.603, 16.161]
  speed: 4.18
  corridor: 1.244
  initial_speed: 0
- id: v2
  route:
  - [1.716, 7.628]
  - [1.556, 7.42]
  - [1.404, 7.206]
  - [1.261, 6.986]
  - [1.126, 6.761]
  - [0.999, 6.531]
  - [0.882, 6.296]
  - [0.774, 6.057]
  - [0.674, 5.814]
  - [-3.651, -5.379]
  speed: 3.579
  corridor: 1.797
  initial_speed: 0
  length: 5.9
  width: 2.05
  wheelbase: 3.6
network: {latency: 0.1, jitter: 0.039, loss: 0.3, duplication: 0.1}
