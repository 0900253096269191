"""The packed arrays for driving among people."""

from oaadmm_ros.native.layouts import Pose
from oaadmm_ros.native.packing import Layout, number, numbers

WALKING, STILL, HIDDEN = range(3)  # the last: nobody has been seen there, but somebody could be
MAX_WAY = 256  # samples


class Person(Layout):
    """A disc."""

    x, y, radius, velocity = number(), number(), number(), numbers(2)
    top_speed, speed_error, kind = number(), number(), number()
    unseen = number()  # s for which it has been carried on at its velocity


class WaySample(Pose):
    speed_limit = number()


class DodgeTask(Layout):
    half_length, half_width, margin = number(), number(), number()
    speed, cruise_speed, creep = number(), number(), number()
    present_acceleration, jerk = number(), number()
    hurry = number()  # a person's greatest acceleration
    acceleration, gentle_braking, braking, reaction = number(), number(), number(), number()
    start, end = number(), number()  # m along the samples: where the vehicle is, and where it has to stop
    metre = number()  # in the unit of these numbers


class DodgeOutcome(Layout):
    cost, wait_at = number(), number()  # s, and m along the samples; infinite if it need not wait
    nearest = number()  # the person in sight who slows it first, or -1
