"""Users' algorithms: functions from their files, and programs."""
