"""The z-update of one stage."""

import casadi as ca

NEWTON_STEPS = 7
STEP_LENGTHS = (1.0, 0.5, 0.2, 0.05)


def nearest_copies(count: int) -> ca.Function:
    """min  rho/2 |z|^2 + sum_j rho_j/2 |z_j|^2   s.t.  n_j . (z - z_j) >= need_j,  in displacements.

    In: rho, then (n_x, n_y, need, rho_j) for each neighbour. Out: z, then each z_j.
    Each z_j only makes up what z leaves short, so z minimises a convex piecewise quadratic in the plane.
    """
    row, z = ca.SX.sym("row", 1 + 4 * count), ca.SX.sym("z", 2)
    rho, planes = row[0], ca.reshape(row[1:], 4, count)
    normals, needs, rhos = planes[:2, :], planes[2, :].T, planes[3, :].T

    def shortfall(point: ca.SX) -> ca.SX:
        return ca.fmax(needs - normals.T @ point, 0)

    def cost(point: ca.SX) -> ca.SX:
        return rho * ca.sumsqr(point) + ca.dot(rhos, shortfall(point) ** 2)

    # Planes that are just met count as active, so that a step never jams on a kink.
    stiffness = rhos * (needs - normals.T @ z > -1e-9)
    hessian = rho * ca.SX.eye(2) + normals @ ca.diag(stiffness) @ normals.T
    step = -ca.solve(hessian, rho * z - normals @ (rhos * shortfall(z)))
    best, least = z, 1e300
    for length in STEP_LENGTHS:
        trial = cost(z + length * step)
        best, least = ca.if_else(trial < least, z + length * step, best), ca.fmin(trial, least)
    newton = ca.Function("newton", [row, z], [best], {"cse": True})
    spread = ca.Function("spread", [row, z], [ca.vertcat(z, ca.vec(-normals @ ca.diag(shortfall(z))))])

    given, point = ca.MX.sym("row", row.numel()), ca.MX(ca.DM.zeros(2))
    for _ in range(NEWTON_STEPS if count > 1 else 1):
        point = newton(given, point)
    return ca.Function(f"nearest_copies_{count}", [given], [spread(given, point)])
