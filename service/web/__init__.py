"""What all routes share, between the socket and a feature's own code.

A request is parsed by `protocol`, and passes the layers in `middleware` on its way to a route.
Start at `application`, which lists those layers in order.
"""
