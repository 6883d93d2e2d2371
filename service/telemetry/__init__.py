"""What the service reports of itself: JSON `logs` and Prometheus `metrics`."""
