"""States that repeat in slow time: pursuits and breathers."""
