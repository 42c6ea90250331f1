"""Authentication, logins, rate limits and the public demo."""
