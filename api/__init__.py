"""The HTTP service: routes, the live stream, access control and the operator's panel."""
