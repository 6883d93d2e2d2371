"""What the service reports of itself: JSON `logs` and Prometheus `metrics`.

To add a metric, start at `metrics`. Requests are counted and logged in `web.middleware.observer`.
"""
