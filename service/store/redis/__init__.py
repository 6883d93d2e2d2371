"""The store in Redis, which any number of replicas share. Start at `store`."""
