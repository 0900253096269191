# Every parameter of the vehicle node, at its default. Copy it, and keep the lines that you change.
/**:
  ros__parameters:
    vehicle_id: "vehicle"  # Its name, which no other vehicle may have
    frame_id: "map"  # The frame that all vehicles share
    route: ""  # A CSV file with the first route; otherwise it waits for one on `route`
    map: ""  # A floor plan, a graph or a road map; otherwise it listens on `map_topic`
    map_topic: "map"  # Where an OccupancyGrid comes; empty for none
    scan_topic: "scan"  # Where a LaserScan comes; empty for none
    objects_topic: "objects"  # Where the perceived objects come
    objects_type: "oaadmm"  # Their message; see docs/people.md
    odometry_offset: 0.0  # How far the body's centre lies ahead of the odometry's point [m]
    odometry_topic: "odom"  # Where odometry comes; without a slash, in the node's namespace
    base_frame: ""  # The frame that `odometry_offset` counts from; by default the odometry's child frame
    covariance_topic: ""  # The localiser's PoseWithCovarianceStamped, if the odometry is not its own
    covariance_sigmas: 2.0  # Standard deviations of the pose that must fit in `tracking_error`; 0 ignores the covariance
    drive_topic: ""  # Where `drive` publishes; by default `cmd_vel`, or `drive` for Ackermann messages
    ackermann: false  # Also publish ackermann_msgs/AckermannDriveStamped on `ackermann_cmd`
    scenario: ""  # Take route, parameters and network faults from this scenario's vehicle
    lockstep: false  # Plan on the simulator's ticks instead of on odometry
    use_sim_time: false  # Go by `/clock`, not by the system's clock
    fleet_namespace: ""  # Such as `/yard`: only vehicles that have the same one hear each other
    fleet_key_file: ""  # A file with the fleet's secret key: only vehicles that have it are heard
    speed: 4.0  # Wanted speed; 0 is a parked vehicle [m/s]
    max_speed: 0.0  # Speed that is never exceeded; 0 means `speed` [m/s]
    max_reverse_speed: 0.0  # Speed in reverse; 0 means that it never reverses [m/s]
    kinematics: "ackermann"  # A car, or a robot that can turn on the spot
    length: 3.705  # Length of the body, whose centre lies midway between the axles, or on the one [m]
    width: 1.789  # Width of the body [m]
    wheelbase: 2.5  # Distance between the axles [m]
    headroom: 4.0  # Difference in height beyond which it cannot touch another body [m]
    corridor: 0.65  # How far the centre may leave the route [m]
    weight: 1.0  # The paper's w; also weighs this vehicle's delay in the passing order
    max_acceleration: 2.25  # Strongest acceleration [m/s²]
    max_braking: 4.0  # Strongest braking [m/s²]
    max_jerk: 3.5  # Fastest change of acceleration, but for the safety filter [m/s³]
    comfort: 1.0  # Weight of acceleration and jerk against time
    max_lateral_acceleration: 4.0  # Limit that sets the speed in curves [m/s²]
    max_steering_angle: 0.7  # Largest wheel angle [rad]
    max_steering_rate: 1.0  # Fastest change of the wheel angle [rad/s]
    max_yaw_rate: 1.5  # Fastest turn of a `differential` robot [rad/s]
    keep_speed_limits: false  # Keep to the map's speed limits, or to a route file's column `speed`
    stop_at_goal: true  # Stop at the route's end; scenarios drive through it and leave
    xy_goal_tolerance: 0.0  # From a goal pose; 0 means 0.1 for a robot and 0.25 for a car, or `tracking_error` if more [m]
    yaw_goal_tolerance: 0.1  # From a goal pose's yaw [rad]
    drive: "none"  # What the base takes from `drive`; none: it obeys `command` itself
    tracking_error: 0.1  # Bound on how far any point of the body strays from its path [m]
    braking_error: 0.05  # Bound on how far full braking differs from `max_braking` [m/s²]
    actuator_delay: 0.0  # Bound on the time from a command to its effect [s]
    odometry_delay: 0.0  # Age of odometry on arrival, unless its stamp shows more [s]
    command_timeout: 0.1  # The drive brakes when its newest command is this old [s]
    range: 150.0  # Distance within which vehicles become neighbours [m]
    contact_time: 0.5  # Bound on a message there and back, losses included, outages not [s]
    max_outage: 0.0  # Bound on how long the radio fails altogether [s]
    perception_range: 0.0  # Distance within which `objects` lists every body [m]
    occlusion: false  # `objects` lacks what is hidden behind bodies and walls, so allow for people there
    max_dropout: 0.7  # Bound on how long `objects` misses a body that is in sight [s]
    object_memory: 4.0  # How long a body is remembered while its place is hidden [s]
    person_speed: 1.6  # Bound on a person's speed in any direction, unless seen to be faster; 0: no guarantee [m/s]
    dead_after: 0.0  # Silence after which a neighbour is left to perception; 0 means never [s]
    listen_time: 0.5  # Wait at rest for neighbours on starting; 0 takes over at any speed [s]
    method: "oaadmm"  # How conflicts are settled
    grid: 8  # Cells along each side of the grid of `ampip` and `tdcr`
    grid_x: 0.0  # Centre of that grid [m]
    grid_y: 0.0  # Centre of that grid [m]
    pure: false  # The paper's algorithm alone, without passing order or safety check
    iterations: 1  # ADMM rounds in each planning period
    clearance: 1.3  # Gap that ADMM works towards, 2.5 times that at crossings; not for `pure` [m]
    rho_scale: 5.0  # Factor on every ρ; the constant ρ of `admm`
    phi: ""  # An adaptation function of your own, as `module:function`
    phi_distance: 1.25  # D of φ, in units of the two half widths added
    phi_exponent: 1.75  # a of φ
    phi_min: 0.01  # Lower bound of φ
    phi_max: 2.0  # Upper bound of φ
    eta: 0.5  # η, the memory of the similarity function μ
