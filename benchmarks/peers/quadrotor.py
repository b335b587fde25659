"""The quadrotor of src/models/quadrotor.rs, on CasADi's symbols."""

import casadi as ca


def rates(state, thrusts):
    _, _, _, vx, vy, vz, roll, pitch, yaw, p, q, r = ca.vertsplit(state)
    front, left, back, right = ca.vertsplit(thrusts)
    (sr, cr), (sp, cp), (sy, cy) = [(ca.sin(angle), ca.cos(angle)) for angle in (roll, pitch, yaw)]
    lift, turning = front + left + back + right, (q * sr + r * cr) / cp
    return ca.vertcat(
        vx,
        vy,
        vz,
        lift * (cr * sp * cy + sr * sy) - 0.1 * vx,
        lift * (cr * sp * sy - sr * cy) - 0.1 * vy,
        lift * cr * cp - 9.81 - 0.1 * vz,
        p + turning * sp,
        q * cr - r * sr,
        turning,
        12 * (left - right) - 0.8 * q * r,
        12 * (back - front) + 0.8 * p * r,
        1.5 * (front - left + back - right),
    )


def step(state, thrusts, h):
    k1 = rates(state, thrusts)
    k2 = rates(state + h / 2 * k1, thrusts)
    k3 = rates(state + h / 2 * k2, thrusts)
    k4 = rates(state + h * k3, thrusts)
    return state + h / 6 * (k1 + 2 * (k2 + k3) + k4)
