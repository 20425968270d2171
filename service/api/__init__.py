"""The HTTP interface: routes, their schemas, access rules, errors, metrics and logs."""
