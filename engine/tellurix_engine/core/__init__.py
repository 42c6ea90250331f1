"""The interfaces between physics and methods: problems, methods, results and costs."""
