"""Reading hull monitoring and routes."""
