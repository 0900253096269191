version: 1
title: Half a minute of random traffic at 2400 vehicles an hour
seed: 1
flows:
  - {rate: 2400, duration: 30, arm_length: 60, speed: 8}
