"""Resources and timing."""
