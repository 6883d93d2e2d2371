"""Learn the demand curve from the arrivals seen at the prices tried."""
