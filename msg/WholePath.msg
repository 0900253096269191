# A path with all that belongs to it.
CommittedPath path
RouteAhead route
PathDetail detail
