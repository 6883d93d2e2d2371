"""The service's monitoring output: JSON `logs` and Prometheus `metrics`.

To add a metric, start at `metrics`. Requests are counted and logged in `web.middleware.observer`.
"""
