"""Who gets in: the gate before every route, logins, and the public demo."""
