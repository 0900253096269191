# Two rooms, 12 m by 8 m in all, joined by two doors.
image: rooms.png
resolution: 0.05
origin: [0.0, 0.0, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.25
