# Right: side needs no more than 1 s longer than in side_road_near.yaml, where the same cars reach the junction at the same times.
version: 1
parameters: {range: 80}
vehicles:
  - {id: m0, route: {arm: west, turn: straight, entry: 420, exit: 15}, speed: 14, start_time: 0}
  - {id: m1, route: {arm: west, turn: straight, entry: 420, exit: 15}, speed: 14, start_time: 2}
  - {id: m2, route: {arm: west, turn: straight, entry: 420, exit: 15}, speed: 14, start_time: 4}
  - {id: m3, route: {arm: west, turn: straight, entry: 420, exit: 15}, speed: 14, start_time: 6}
  - {id: m4, route: {arm: west, turn: straight, entry: 420, exit: 15}, speed: 14, start_time: 8}
  - {id: m5, route: {arm: west, turn: straight, entry: 420, exit: 15}, speed: 14, start_time: 10}
  - {id: m6, route: {arm: west, turn: straight, entry: 420, exit: 15}, speed: 14, start_time: 12}
  - {id: m7, route: {arm: west, turn: straight, entry: 420, exit: 15}, speed: 14, start_time: 14}
  - {id: m8, route: {arm: west, turn: straight, entry: 420, exit: 15}, speed: 14, start_time: 16}
  - {id: m9, route: {arm: west, turn: straight, entry: 420, exit: 15}, speed: 14, start_time: 18}
  - {id: m10, route: {arm: west, turn: straight, entry: 420, exit: 15}, speed: 14, start_time: 20}
  - {id: m11, route: {arm: west, turn: straight, entry: 420, exit: 15}, speed: 14, start_time: 22}
  - {id: m12, route: {arm: west, turn: straight, entry: 420, exit: 15}, speed: 14, start_time: 24}
  - {id: m13, route: {arm: west, turn: straight, entry: 420, exit: 15}, speed: 14, start_time: 26}
  - {id: side, route: {arm: south, turn: straight, entry: 20, exit: 15}, speed: 8, initial_speed: 0, start_time: 28}
