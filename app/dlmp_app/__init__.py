"""The service: REST API, storage, dashboard and command line."""
