"""From a request to a job, and from a job to a result."""
