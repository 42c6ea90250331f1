"""The Panel application: pages, plots, forms and the HTTP API."""
