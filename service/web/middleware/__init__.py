"""The ASGI layers in front of the routes. `web.application` lists them in order."""
