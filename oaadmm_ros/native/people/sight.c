// How far one can see past boxes and walls.
#include "../loops/tables.h"
#include "../route/walls.h"

// Infinite if the ray misses the box, or starts in it.
static double distance_along(const double* box, double x, double y, double ahead_x, double ahead_y) {
  double c = cos(box[Box_yaw]), s = sin(box[Box_yaw]), enters = -INFINITY, leaves = INFINITY;
  x -= box[Box_x], y -= box[Box_y];
  double from[] = {x * c + y * s, y * c - x * s}, step[] = {ahead_x * c + ahead_y * s, ahead_y * c - ahead_x * s};
  for (int axis = 0; axis < 2; ++axis) {
    double half = box[Box_half_length + axis], rate = fabs(step[axis]) < 1e-12 ? 1e-12 : step[axis];
    double first = (-half - from[axis]) / rate, second = (half - from[axis]) / rate;
    enters = higher(enters, lower(first, second)), leaves = lower(leaves, higher(first, second));
  }
  return enters > 0 && enters < leaves ? enters : INFINITY;
}

// For each ray from a point to a point: the share of it that is free. `grid` is null where there is no floor.
int free_shares(double* shares, const double* rays, int count, const double* boxes, int box_count, const double* grid,
                const float* distances) {
  for (const double* ray = rays; count--; ray += 4) {
    double length = higher(hypot(ray[2] - ray[0], ray[3] - ray[1]), 1e-9), free = length;
    double ahead_x = (ray[2] - ray[0]) / length, ahead_y = (ray[3] - ray[1]) / length;
    for (int k = 0; k < box_count; ++k)
      free = lower(free, distance_along(boxes + k * Box_size, ray[0], ray[1], ahead_x, ahead_y));
    for (double along = 0; grid && along < free;) {
      double room = wall_distance((Walls){grid, distances}, ray[0] + along * ahead_x, ray[1] + along * ahead_y);
      if (room < grid[FloorGrid_resolution] / 4) free = along;
      along += higher(room, grid[FloorGrid_resolution] / 2);
    }
    *shares++ = free / length;
  }
  return 0;
}
