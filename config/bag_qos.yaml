# For `ros2 bag play --qos-profile-overrides-path`: rviz expects the roads to be kept for it.
/oaadmm/roads:
  durability: transient_local
  reliability: reliable
  history: keep_last
  depth: 1
