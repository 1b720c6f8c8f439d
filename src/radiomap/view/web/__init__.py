"""The templates, scripts and styles of the two pages."""
