// How far a point or a box is from the walls. The safety layer rests on `wall_gap`.
#include "walls.h"

#include <stdbool.h>

#include "../loops/tables.h"

#define GRID(part) (walls.grid[FloorGrid_##part])

// In cells, with their centres at whole numbers. Returns whether the point is on the floor.
static bool on_grid(Walls walls, double x, double y, double* column, double* row) {
  x -= GRID(x), y -= GRID(y);
  *column = (x * GRID(cos) + y * GRID(sin)) / GRID(resolution) - 0.5;
  *row = (y * GRID(cos) - x * GRID(sin)) / GRID(resolution) - 0.5;
  return *column >= 0 && *row >= 0 && *column < GRID(columns) - 1 && *row < GRID(rows) - 1;
}

// To about half a cell.
double wall_distance(Walls walls, double x, double y) {
  double column, row;
  if (!on_grid(walls, x, y, &column, &row)) return 0;
  int width = GRID(columns);
  const float* near = walls.distances + (int)row * width + (int)column;
  double right = column - (int)column, up = row - (int)row;
  double below = near[0] + right * (near[1] - near[0]), above = near[width] + right * (near[width + 1] - near[width]);
  return (below + up * (above - below) - 0.5) * GRID(resolution);
}

// Never more than the true gap, nor than `enough`; 0 if the box touches a wall.
double wall_gap(Walls walls, double x, double y, double cos, double sin, double half_length, double half_width,
                double enough) {
  double column, row, size = GRID(resolution);
  if (!on_grid(walls, x, y, &column, &row)) return 0;
  int width = GRID(columns), height = GRID(rows);
  double length = half_length / size, across = half_width / size, gap = enough / size;
  double nearest = walls.distances[(int)(row + 0.5) * width + (int)(column + 0.5)];
  if (nearest - M_SQRT2 - sqrt(length * length + across * across) >= gap) return enough;

  double ahead_x = cos * GRID(cos) + sin * GRID(sin), ahead_y = sin * GRID(cos) - cos * GRID(sin);
  double cell = (fabs(ahead_x) + fabs(ahead_y)) / 2;  // half a wall cell, along the box's axes
  double reach_x = length * fabs(ahead_x) + across * fabs(ahead_y) + gap + 1;
  double reach_y = length * fabs(ahead_y) + across * fabs(ahead_x) + gap + 1;
  int first = higher(column - reach_x, 0), last = lower(column + reach_x, width - 1);
  for (int j = higher(row - reach_y, 0), top = lower(row + reach_y, height - 1); j <= top; ++j) {
    for (int i = first; i <= last;) {
      int free_cells = walls.distances[j * width + i];
      if (!free_cells) {
        double u = higher(fabs((i - column) * ahead_x + (j - row) * ahead_y) - length - cell, 0);
        double v = higher(fabs((j - row) * ahead_x - (i - column) * ahead_y) - across - cell, 0);
        if (u == 0 && v == 0) return 0;
        if (u * u + v * v < gap * gap) gap = sqrt(u * u + v * v);
      }
      i += free_cells ? free_cells : 1;
    }
  }
  return gap < enough / size ? gap * size : enough;
}

void wall_gaps(double* gaps, const double* grid, const float* distances, const double* boxes, int count, double enough) {
  for (const double* box = boxes; count--; box += Box_size) {
    *gaps++ = wall_gap((Walls){grid, distances}, box[Box_x], box[Box_y], cos(box[Box_yaw]), sin(box[Box_yaw]),
                       box[Box_half_length], box[Box_half_width], enough);
  }
}

// How far each box can slide to its left, or with a negative `most` to its right, and still keep the gap.
void wall_room(double* rooms, const double* grid, const float* distances, const double* boxes, int count, double gap,
               double most) {
  for (const double* box = boxes; count--; box += Box_size) {
    double x = cos(box[Box_yaw]), y = sin(box[Box_yaw]), side = most < 0 ? -1 : 1, room = 0, spare = 1;
    for (int round = 0; round < 12 && spare > 0.02 && room < fabs(most); ++round) {
      spare = wall_gap((Walls){grid, distances}, box[Box_x] - side * room * y, box[Box_y] + side * room * x, x, y,
                       box[Box_half_length], box[Box_half_width], gap + lower(fabs(most) - room, 1)) - gap;
      // A wall on the other side must not hold it back, so it always tries a short way further.
      double further = lower(room + higher(spare, 0.1), fabs(most));
      if (spare < 0.1) {
        double there = wall_gap((Walls){grid, distances}, box[Box_x] - side * further * y,
                                box[Box_y] + side * further * x, x, y, box[Box_half_length], box[Box_half_width], gap);
        if (there < gap + lower(spare, 0)) further = room + higher(spare, 0);
        spare = further - room;
      }
      room = further;
    }
    *rooms++ = room;
  }
}
