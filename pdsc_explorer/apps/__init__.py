"""The dashboards and their launcher."""
