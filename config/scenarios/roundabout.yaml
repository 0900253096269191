version: 1
title: Eight vehicles on a single-lane roundabout
parameters: {speed: 7}
vehicles:
  - {id: east1, route: roundabout_east.csv}
  - {id: east2, route: roundabout_east.csv, start_time: 2}
  - {id: north1, route: roundabout_north.csv}
  - {id: north2, route: roundabout_north.csv, start_time: 2}
  - {id: west1, route: roundabout_west.csv}
  - {id: west2, route: roundabout_west.csv, start_time: 2}
  - {id: south1, route: roundabout_south.csv}
  - {id: south2, route: roundabout_south.csv, start_time: 2}
