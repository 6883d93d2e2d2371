"""The occupancy chain over a day whose arrival rates change from slot to slot."""
