"""Time evolution: steppers, starting states, schedules, runs and sweeps."""
