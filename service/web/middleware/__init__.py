"""The ASGI middleware in front of the routes. Start at `web.application`, which gives the order."""
