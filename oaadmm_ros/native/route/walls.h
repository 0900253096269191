// A floor's walls: its FloorGrid, and each cell's distance from the nearest wall cell.
#include <math.h>

typedef struct {
  const double* grid;
  const float* distances;
} Walls;

double wall_distance(Walls walls, double x, double y);
double wall_gap(Walls walls, double x, double y, double cos, double sin, double half_length, double half_width,
                double enough);
