# What else belongs to a CommittedPath.
float64 scale      # a power of two: its poses are about 0.5 m times this apart
float32[] heights  # m, of the road under each pose; empty if they are not known
float64 headroom   # m of difference in height beyond which the vehicle cannot touch another
