"""The HTTP machinery that all routes share: parsing, middleware, bodies, errors and the spec.

A request is parsed by `protocol`, and passes the layers in `middleware` on its way to a route.
Start at `application`, which lists those layers in order.
"""
