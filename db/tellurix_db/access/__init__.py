"""Accounts, credentials, rights and quotas."""
